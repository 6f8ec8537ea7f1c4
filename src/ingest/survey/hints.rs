//! The words in a column's name that hint at what it holds, or rule that out.

use crate::ingest::catalogue::Name;

/// Words with spaces between them, in lower case and without Spanish accents. One that ends in `*` may be anywhere
/// in a name, as `dura*` is in `totalduration`. Any other must be a whole word of it.
#[derive(Clone, Copy)]
pub struct Hint(&'static str);

pub const START: Hint = Hint(
    "start* begin* setup* originat* initiat* created* inicio* início* debut* inizio* date* time* fecha* hora* data \
     datum* zeit* heure* ora day dia when ts",
);
pub const ANSWER: Hint = Hint("answer* connect connected pickup* contest* respuesta* atend* conexion");
pub const END: Hint =
    Hint("end ended endtime* enddate* stop* finish* hangup* disconnect* releas* terminat* fin final fim ende");
/// A time at which the row was handled, and not the call.
pub const BOOKKEEPING: Hint = Hint("updat* modif* insert* import* export* process* billing* invoic* expir* sync*");

pub const TALK: Hint = Hint("talk* convers* connected* billsec* billable* speech* speak* hablado* falado* gespräch*");
pub const DURATION: Hint = Hint(
    "dur dura* duree* dauer* duur* elapsed* airtime* sessiontime* chargedtime* sec secs second seconds seg segundos* \
     sekunden* min mins minut* mou ms msec* millis*",
);
/// These say that a column is a length of time, whatever else its name has.
pub const SURE_DURATION: Hint = Hint("duration* duracion* duree* dauer* chargedtime* secs seconds segundos*");
/// With a duration's word, these name the time from the answer on.
pub const BILLED: Hint = Hint("bill* answered* chargeable*");
/// These may as well be a time of day, or an amount of something else.
pub const LOOSE_DURATION: Hint = Hint("time* tiempo* tempo* temps* zeit* len length* usage* quantity* qty");
pub const MINUTES: Hint = Hint("min mins minut* mou");
pub const MILLISECONDS: Hint = Hint("ms msec* millis*");
/// A length of time that is not the call's.
pub const OTHER_LENGTH: Hint = Hint(
    "ring* wait* hold* queue* setup* pdd park* wrap* progress* delay* espera* timbr* ivr acw answer answersec* limit* \
     max increment* interval* timeout* zone* offset* usec* micro* recording* jitter* latency* per rate",
);

pub const CALLER: Hint = Hint("caller* calling* llamante* appelant* anrufer* chiamante* chamador* ani cli clid cgpn");
pub const LOOSE_CALLER: Hint = Hint(
    "from src source* orig origin originat* origen* origem* origine fuente* a anum* aparty* sender* remitente* von",
);
pub const CALLEE: Hint = Hint(
    "callee* called* dialed* dialled* llamado* marcado* appele* angerufen* chiamato* chamado* discado* \
     receiverid* recipientid* dnis cdpn cld",
);
pub const LOOSE_CALLEE: Hint =
    Hint("to dst dest destin* dial digits term terminating* b bnum* bparty* recipient* receiver* ziel* nach");
/// The subscriber, whichever way the call went.
pub const LINE: Hint =
    Hint("ext extn extension* anexo* ramal* nebenstelle* poste station subscriber* msisdn* line linea");
/// A party, of which the name does not say more.
pub const NUMBER: Hint = Hint("number* num phone* tel telef* numero* nummer* remote* peer other* contact* party");
/// A number that is no party to the call.
pub const OTHER_NUMBER: Hint = Hint(
    "smsc* msc centre* center* lrn imsi* imei* iccid* cell* trunk* channel* canal* gateway* ip port prefix* country* \
     pais area name* nombre* account* cuenta* serial* card voucher* invoice* forward* fwd redirect* pin zip postal*",
);

pub const DIRECTION: Hint = Hint("dir direc* direç* sentido* sens richtung* type* tipo* way flow bound* inout io kind");
/// What has a direction of its own, or says who hung up.
pub const OTHER_DIRECTION: Hint = Hint(
    "disconnect* releas* hangup* leg side by context* trunk* route* channel* name* queue* campaign* country* state",
);

pub const STATUS: Hint = Hint("status* result* outcome* dispos* state estado* cause* reason* statut* stato situa*");
/// What has a status of its own.
pub const OTHER_STATUS: Hint = Hint("record* bill* rating* pay* transcri* sync* export* fax* upload* callback*");

pub const PRICE: Hint = Hint("cost* price* charge* debit* importe precio* preço* valor* custo* coût* kosten* prezzo*");
/// A price that is not the call's whole price in the currency's own units.
pub const OTHER_PRICE: Hint = Hint(
    "rate per unit* min minut* tax* vat iva setup* connect* cent cents centavos* pence micro* balance* center* centre*",
);

/// What is written in figures and is no measure of a call.
pub const LABEL: Hint = Hint(
    "id uid uuid code* codigo* cause* type* tipo* flag* seq sequence* index row ref version* status* class* group* \
     plan priority* year month day week* hour date* stamp* epoch* switch* node* site campaign* tenant*",
);
/// What is counted or measured, and is not time.
pub const OTHER_MEASURE: Hint = Hint(
    "count* byte* octet* kb mb volume* size packet* mos score* rate* tax* balance* amount* segment* attempt* lat lon",
);

/// A column's name, taken apart.
pub struct Words {
    each: Vec<String>,
    joined: String,
}

impl Words {
    /// Makes `total`, `talk` and `ms` of `totalTalk (ms)`.
    pub fn of(name: &str) -> Self {
        let mut spaced = String::new();
        let mut previous = ' ';
        for letter in name.chars() {
            if previous.is_lowercase() && (letter.is_uppercase() || letter.is_numeric()) {
                spaced.push(' ');
            }
            spaced.push(letter);
            previous = letter;
        }
        let each = spaced.split(|c: char| !c.is_alphanumeric()).map(|word| Name::from(word).0).collect();
        Self { each, joined: Name::from(name).0 }
    }

    pub fn is_empty(&self) -> bool {
        self.joined.is_empty()
    }

    pub fn has_any(&self, Hint(words): Hint) -> bool {
        words.split(' ').any(|word| match word.strip_suffix('*') {
            Some(stem) => self.joined.contains(stem),
            None => self.each.iter().any(|own| own == word),
        })
    }
}

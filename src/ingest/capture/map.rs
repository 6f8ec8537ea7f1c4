//! GSM MAP's SMS operations, versions 1 to 3, in ITU TCAP. Of a message only its sender is read.

use super::bcd::bcd;
use super::ber::{Element, INTEGER, OBJECT_IDENTIFIER, OCTET_STRING, SEQUENCE};
use super::harvest::{Harvest, serial};
use super::sccp::Unitdata;
use super::waiting::Waiting;
use crate::model::{Event, Imsi, Numbering, Party, SmsMessage, SmsOperation, Timestamp};

// These are ITU TCAP's tags.
const BEGIN: u32 = 0x62;
const END: u32 = 0x64;
const CONTINUE: u32 = 0x65;
const ABORT: u32 = 0x67;
const ORIGINATING_ID: u32 = 0x48;
const DESTINATION_ID: u32 = 0x49;
const DIALOGUE_PORTION: u32 = 0x6b;
const COMPONENTS: u32 = 0x6c;
const INVOKE: u32 = 0xa1;
const RESULT_LAST: u32 = 0xa2;
const ERROR: u32 = 0xa3;
const RESULT_NOT_LAST: u32 = 0xa7;

const SEND_ROUTING_INFO: u8 = 45;
const MT_FORWARD: u8 = 44;
/// This operation is MO in version 3, and either direction before it.
const FORWARD: u8 = 46;

// These tag the fields of a routing query and of its answer.
const QUERY_MSISDN: u32 = 0x80;
const QUERY_SMSC: u32 = 0x82;
const LOCATION_INFO: u32 = 0xa0;
const NETWORK_NODE_NUMBER: u32 = 0x81;
const ROAMING_NUMBER: u32 = 0x80;

// These tag the kinds of address that a forwarded message is to or from.
const ADDRESS_IMSI: u32 = 0x80;
const ADDRESS_LMSI: u32 = 0x81;
const ADDRESS_MSISDN: u32 = 0x82;
const ADDRESS_ROAMING_NUMBER: u32 = 0x83;
const ADDRESS_SMSC: u32 = 0x84;
const NO_ADDRESS: u32 = 0x85;

/// These bits of an address's first byte give its type of number.
const TYPE_OF_NUMBER: u8 = 0x70;
const INTERNATIONAL: u8 = 0x10;
const ALPHANUMERIC: u8 = 0x50;

const MAX_ADDRESS_BYTES: usize = 20;
const MAX_TRANSACTION_ID_BYTES: usize = 4;
const LMSI_BYTES: usize = 4;
const MAX_TRANSACTIONS: usize = 50_000;
const DIALOGUE_TIMEOUT: i64 = 600;
const MAX_LMSIS: usize = 100_000;
const LMSI_TIMEOUT: i64 = 3600;
/// How many dialogues may share a transaction id, which only each node keeps distinct.
const MAX_NAMESAKES: usize = 16;

#[derive(Default)]
struct Dialogue {
    /// The global title of the node that began it.
    initiator: String,
    /// Its application context is not one of MAP's for SMS. CAMEL uses the same operation codes.
    is_foreign: bool,
    query: Option<Query>,
    /// A further part of a message may leave out the addresses of the last.
    last_delivery: Option<Delivery>,
}

/// A routing query that waits for its answer.
struct Query {
    invoke_id: Vec<u8>,
    message: SmsMessage,
}

struct Delivery {
    imsi: Option<Imsi>,
    smsc: Party,
}

#[derive(Default)]
pub struct Dialogues {
    /// The dialogues by their initiator's transaction id.
    open: Waiting<Vec<u8>, Vec<Dialogue>, MAX_TRANSACTIONS, DIALOGUE_TIMEOUT>,
    /// A delivery may name its subscriber by the LMSI that the query's answer gave.
    lmsis: Waiting<Vec<u8>, Imsi, MAX_LMSIS, LMSI_TIMEOUT>,
}

impl Dialogues {
    /// `None` means that the message had nothing to do with an SMS operation.
    pub fn take(&mut self, unitdata: &Unitdata, harvest: &mut Harvest) -> Option<()> {
        let message = Element::parse(&unitdata.data)?;
        if !matches!(message.tag, BEGIN | END | CONTINUE | ABORT) {
            return None;
        }

        let mut is_relevant = false;
        if let Some(id) = transaction_id(message, ORIGINATING_ID)
            && (message.tag == BEGIN || invokes(message).next().is_some())
        {
            is_relevant |= self.take_invokes(message, id, unitdata, harvest);
        }
        if let Some(id) = transaction_id(message, DESTINATION_ID) {
            is_relevant |= self.take_answers(message, id, unitdata, harvest);
        }
        is_relevant.then_some(())
    }

    /// Reads a message as the initiator's, and says whether it concerns SMS.
    fn take_invokes(&mut self, message: Element, id: &[u8], unitdata: &Unitdata, harvest: &mut Harvest) -> bool {
        let or_any = message.tag == CONTINUE && transaction_id(message, DESTINATION_ID) != Some(id);
        let mut dialogue = match self.withdraw(id, &unitdata.calling, or_any) {
            Some(earlier) if message.tag != BEGIN => earlier,
            // Without its Begin, as when the capture started in mid-dialogue, its arguments decide.
            _ => Dialogue { initiator: unitdata.calling.clone(), ..Dialogue::default() },
        };
        let context = application_context(message);
        dialogue.is_foreign |= context.is_some_and(|context| !is_sms_context(context));

        let mut is_relevant = false;
        if !dialogue.is_foreign {
            is_relevant = context.is_some();
            for invoke in invokes(message) {
                is_relevant |= self.invoke(invoke, &mut dialogue, unitdata, id, harvest).is_some();
            }
        }

        if is_relevant || dialogue.is_foreign || dialogue.query.is_some() || dialogue.last_delivery.is_some() {
            self.keep(id, dialogue, harvest);
        }
        is_relevant
    }

    /// Reads a message as the responder's, and says whether it concerns SMS.
    fn take_answers(&mut self, message: Element, id: &[u8], unitdata: &Unitdata, harvest: &mut Harvest) -> bool {
        let Some(mut dialogue) = self.withdraw(id, &unitdata.called, true) else { return false };
        for component in components(message) {
            self.answer(component, &mut dialogue, harvest);
        }

        let is_relevant = !dialogue.is_foreign;
        match message.tag {
            CONTINUE => self.keep(id, dialogue, harvest),
            END => give_up([dialogue], harvest),
            // An aborted query is asked again, often in a lower version.
            _ => {}
        }
        is_relevant
    }

    /// Takes out the initiator's dialogue. On the way, a global title may have been translated, so
    /// `or_any` settles for the only one with the id.
    fn withdraw(&mut self, id: &[u8], initiator: &str, or_any: bool) -> Option<Dialogue> {
        let namesakes = self.open.get_mut(&id.to_vec())?;
        let index = match namesakes.iter().position(|dialogue| dialogue.initiator == initiator) {
            Some(index) => index,
            None if or_any && namesakes.len() == 1 => 0,
            None => return None,
        };
        let dialogue = namesakes.remove(index);
        if namesakes.is_empty() {
            self.open.remove(&id.to_vec());
        }
        Some(dialogue)
    }

    fn keep(&mut self, id: &[u8], dialogue: Dialogue, harvest: &mut Harvest) {
        let mut namesakes = self.open.remove(&id.to_vec()).unwrap_or_default();
        namesakes.push(dialogue);
        let excess = namesakes.len().saturating_sub(MAX_NAMESAKES);
        give_up(namesakes.drain(..excess), harvest);

        if let Some(displaced) = self.open.insert(id.to_vec(), namesakes, harvest.now.time) {
            give_up(displaced, harvest);
        }
    }

    pub fn expire(&mut self, now: Timestamp, harvest: &mut Harvest) {
        self.lmsis.drop_expired(now);
        while let Some(dialogues) = self.open.pop_expired(now) {
            give_up(dialogues, harvest);
        }
    }

    fn invoke(
        &mut self,
        invoke: Element,
        dialogue: &mut Dialogue,
        unitdata: &Unitdata,
        id: &[u8],
        harvest: &mut Harvest,
    ) -> Option<()> {
        let mut integers = invoke.children().filter(|child| child.tag == INTEGER);
        let invoke_id = integers.next()?.content;
        let code = integers.next()?.content;
        let argument = invoke.child(SEQUENCE)?;

        let numbering = harvest.context.numbering();
        let operation = match *code {
            [SEND_ROUTING_INFO] => SmsOperation::Query {
                msisdn: party(argument.field(QUERY_MSISDN)?, numbering)?,
                smsc: node(argument.field(QUERY_SMSC)?, numbering)?,
                imsi: None,
                msc: None,
            },
            [MT_FORWARD | FORWARD] => self.forward(argument, dialogue, numbering)?,
            _ => return None,
        };

        let origin = origin(unitdata, &operation, numbering);
        let mut message =
            SmsMessage { time: harvest.now.time, serial: 0, origin, operation, captured_since: Some(harvest.began) };
        let fields = serde_json::Value::from(message.fields()).to_string();
        message.serial = serial(harvest.now, &[id, invoke_id, fields.as_bytes()]);

        if matches!(message.operation, SmsOperation::Query { .. }) {
            let query = Query { invoke_id: invoke_id.to_vec(), message };
            if let Some(unanswered) = dialogue.query.replace(query) {
                harvest.events.push(Event::Sms(unanswered.message.into()));
            }
        } else {
            harvest.events.push(Event::Sms(message.into()));
        }
        Some(())
    }

    /// Reads the argument of a forwarded message, whose addresses show which way it goes.
    fn forward(&mut self, argument: Element, dialogue: &mut Dialogue, numbering: &Numbering) -> Option<SmsOperation> {
        // Destination and origin share two tags, so their places decide.
        let mut fields = argument.children();
        let to = fields.next()?;
        let from = fields.next()?;
        let tpdu = fields.next().filter(|field| field.tag == OCTET_STRING)?;

        match (from.tag, to.tag) {
            (ADDRESS_MSISDN, ADDRESS_SMSC | NO_ADDRESS) => {
                Some(SmsOperation::Submission { sender: party(from.content, numbering)?, msc: None })
            }
            (ADDRESS_SMSC | NO_ADDRESS, ADDRESS_IMSI | ADDRESS_LMSI | ADDRESS_ROAMING_NUMBER | NO_ADDRESS) => {
                let last = dialogue.last_delivery.as_ref();
                let imsi = match to.tag {
                    ADDRESS_IMSI => plausible_imsi(to.content),
                    ADDRESS_LMSI => self.lmsis.get_mut(&to.content.to_vec()).cloned(),
                    NO_ADDRESS => last.and_then(|last| last.imsi.clone()),
                    _ => None,
                };
                let smsc = if from.tag == ADDRESS_SMSC { node(from.content, numbering)? } else { last?.smsc.clone() };
                dialogue.last_delivery = Some(Delivery { imsi: imsi.clone(), smsc: smsc.clone() });

                let sender = sender(tpdu.content).map(|text| numbering.party(&text));
                Some(SmsOperation::Delivery { imsi, smsc, sender })
            }
            _ => None,
        }
    }

    /// Reads a result or an error, which may be the HLR's answer to the dialogue's query.
    fn answer(&mut self, component: Element, dialogue: &mut Dialogue, harvest: &mut Harvest) {
        if !matches!(component.tag, RESULT_LAST | ERROR | RESULT_NOT_LAST) {
            return;
        }
        let is_answered = |query: &mut Query| component.field(INTEGER) == Some(query.invoke_id.as_slice());
        let Some(Query { mut message, .. }) = dialogue.query.take_if(is_answered) else { return };

        if component.tag != ERROR
            && let Some(result) = component.child(SEQUENCE).and_then(|result| result.child(SEQUENCE))
            && let SmsOperation::Query { imsi, msc, .. } = &mut message.operation
        {
            let location = |tag| result.child(LOCATION_INFO)?.field(tag);
            *imsi = result.field(OCTET_STRING).and_then(plausible_imsi);
            *msc = location(NETWORK_NODE_NUMBER).or_else(|| location(ROAMING_NUMBER)).and_then(address_text);
            if let Some(lmsi) = location(OCTET_STRING)
                && lmsi.len() == LMSI_BYTES
                && let Some(imsi) = imsi
            {
                self.lmsis.insert(lmsi.to_vec(), imsi.clone(), harvest.now.time);
            }
        }
        harvest.events.push(Event::Sms(message.into()));
    }
}

/// The node that sent an operation.
fn origin(unitdata: &Unitdata, operation: &SmsOperation, numbering: &Numbering) -> Party {
    let title = numbering.address(&unitdata.calling);
    let (SmsOperation::Query { smsc, .. } | SmsOperation::Delivery { smsc, .. }) = operation else {
        return title.unwrap_or_else(|| Party::new(&format!("point code {}", unitdata.label.from)));
    };

    // The SMSC's address has an exact length, so it settles whether the title's last zero is a filler.
    let unpadded = unitdata.calling.strip_suffix('0').filter(|_| unitdata.calling_may_have_filler);
    if unpadded.and_then(|digits| numbering.address(digits)).as_ref() == Some(smsc) {
        return smsc.clone();
    }
    // An address that is routed on its point code names nobody, and so contradicts nobody.
    title.unwrap_or_else(|| smsc.clone())
}

/// A query that was never answered still counts towards a harvest.
fn give_up(dialogues: impl IntoIterator<Item = Dialogue>, harvest: &mut Harvest) {
    for query in dialogues.into_iter().filter_map(|dialogue| dialogue.query) {
        harvest.events.push(Event::Sms(query.message.into()));
    }
}

fn transaction_id(message: Element<'_>, tag: u32) -> Option<&[u8]> {
    message.field(tag).filter(|id| id.len() <= MAX_TRANSACTION_ID_BYTES)
}

fn components(message: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    message.child(COMPONENTS).into_iter().flat_map(Element::children)
}

fn invokes(message: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    components(message).filter(|component| component.tag == INVOKE)
}

fn application_context(message: Element<'_>) -> Option<&[u8]> {
    const EXTERNAL: u32 = 0x28;
    const SINGLE_ASN1_TYPE: u32 = 0xa0;
    const CONTEXT_NAME: u32 = 0xa1;

    let dialogue_pdu = message.child(DIALOGUE_PORTION)?.child(EXTERNAL)?.child(SINGLE_ASN1_TYPE)?.children().next()?;
    dialogue_pdu.child(CONTEXT_NAME)?.field(OBJECT_IDENTIFIER)
}

/// Whether it names MAP's short message gateway, MO relay or MT relay, in any version.
fn is_sms_context(context: &[u8]) -> bool {
    matches!(context, [4, 0, 0, 1, 0, 20 | 21 | 25, _])
}

fn plausible_imsi(digits: &[u8]) -> Option<Imsi> {
    Some(Imsi::new(&bcd(digits))).filter(Imsi::is_plausible)
}

fn party(address: &[u8], numbering: &Numbering) -> Option<Party> {
    Some(numbering.party(&address_text(address)?))
}

fn node(address: &[u8], numbering: &Numbering) -> Option<Party> {
    numbering.address(&address_text(address)?)
}

/// An address has one byte for the kind of number, then its digits.
fn address_text(bytes: &[u8]) -> Option<String> {
    let (kind, digits) = bytes.split_first()?;
    if digits.len() > MAX_ADDRESS_BYTES {
        return None;
    }
    let digits = bcd(digits);
    if digits.is_empty() {
        return None;
    }
    Some(if kind & TYPE_OF_NUMBER == INTERNATIONAL { format!("+{digits}") } else { digits })
}

/// The originating address of an SMS-DELIVER, which may be a name in the GSM alphabet.
fn sender(tpdu: &[u8]) -> Option<String> {
    const ALPHABET: &str = "@£$¥èéùìòÇ Øø ÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà";
    const MESSAGE_TYPE: u8 = 0b11;
    const SMS_DELIVER: u8 = 0;

    let [flags, nibbles @ 1..=22, rest @ ..] = tpdu else { return None };
    if flags & MESSAGE_TYPE != SMS_DELIVER {
        return None;
    }
    let address = rest.get(..=usize::from(*nibbles).div_ceil(2))?;
    if address[0] & TYPE_OF_NUMBER != ALPHANUMERIC {
        return address_text(address);
    }

    // A name has seven bits to a letter, the first letter in the lowest bits.
    let packed = address[1..].iter().rev().fold(0u128, |bits, byte| bits << 8 | u128::from(*byte));
    let letters = u32::from(*nibbles) * 4 / 7;
    let letter = |index: u32| ALPHABET.chars().nth((packed >> (7 * index)) as usize & 0x7f);
    let name: String = (0..letters).map(letter).collect::<Option<_>>()?;
    (!name.trim().is_empty()).then_some(name)
}

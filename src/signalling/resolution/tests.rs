use proptest::prelude::*;

use super::bearer::Bearer;
use super::payload::{Answer, Introduction, TicketTerms};
use super::request::{BACKWARD, FORWARD, checked};
use super::*;
use crate::model::{Carrier, DAY, Party, Timestamp, Violation};
use crate::settings::TicketScope;
use crate::wire::isup::Isup;

const NOW: Timestamp = Timestamp(1_767_625_200);

fn number() -> Party {
    Party::new("+33296106155")
}

fn answer(origin: Option<&Introduction>, scope: TicketScope) -> Answer {
    let uri = "sip:gw.b.example".parse().unwrap();
    Answer::new(&DomainKey::new(&[2; 32]), &number(), &uri, origin, TicketTerms { scope, days: 30 }, NOW)
}

fn origin() -> Introduction {
    Introduction { domain: "a.example".parse().unwrap(), key: Some(DomainKey::new(&[1; 32]).public()) }
}

#[test]
fn only_the_origin_reads_an_answer_and_any_changed_bit_spoils_it() {
    let (sent, signer) = (answer(Some(&origin()), TicketScope::Number), DomainKey::new(&[2; 32]).public());
    let read_by = |seed| sent.open(&signer, Some(&DomainKey::new(&[seed; 32])), &number());
    assert_eq!(read_by(1).unwrap().1.to_string(), "sip:gw.b.example");
    assert!(read_by(3).is_none() && !sent.is_signed_by(&signer, &Party::new("+33296106156")));

    let bytes = Payload::Answer(sent).bytes();
    let is_believed = |bytes: &[u8]| match Payload::parse(bytes) {
        Some(Payload::Answer(heard)) => heard.is_signed_by(&signer, &number()),
        _ => false,
    };
    assert!(is_believed(&bytes) && !bytes.windows(7).any(|window| window == b"example"));
    for place in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[place] ^= 1 << (place % 8);
        assert!(!is_believed(&changed), "byte {place}");
    }
}

#[test]
fn a_ticket_holds_for_its_origin_its_reach_and_its_days() {
    let (key, a, other) = (DomainKey::new(&[2; 32]), origin(), Party::new("+33296106156"));
    let ticket = |scope| {
        answer(Some(&a), scope).open(&key.public(), Some(&DomainKey::new(&[1; 32])), &number()).unwrap().0.text()
    };
    let one = ticket(TicketScope::Number);
    let all = ticket(TicketScope::Domain);
    assert_eq!(key.check(&one, Some(&a.domain), &number(), NOW), Ok(NOW + 30 * DAY));
    assert_eq!(key.check(&all, Some(&a.domain), &other, NOW), Ok(NOW + 30 * DAY));
    assert_eq!(key.check(&one, Some(&a.domain), &number(), NOW + 30 * DAY), Err(Violation::ExpiredTicket));
    let widened = format!("01{}", &one[2..]);
    for (text, domain) in
        [(&one, "a.example"), (&widened, "a.example"), (&all, "c.example"), (&"zz".into(), "a.example")]
    {
        assert_eq!(key.check(text, Some(&domain.parse().unwrap()), &other, NOW), Err(Violation::ForgedTicket));
    }
}

#[test]
fn a_field_takes_128_octets_and_keeps_what_it_had() {
    let with_uui = Bearer { carrier: Carrier::UserToUser, bytes: hex::decode("0100090120040450425800").unwrap() };
    assert!(with_uui.carrying(&[7; 121]).is_none());
    let full = with_uui.carrying(&[7; 120]).unwrap();
    let value = Isup::parse(&full).unwrap().option(0x20).unwrap();
    assert!(value.len() == 129 && value.starts_with(b"\x04PBX"));
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn audio_gives_its_payload_back_from_any_offset(
        payload in prop::collection::vec(any::<u8>(), 0..40),
        noise in prop::collection::vec(any::<u8>(), 1..300),
        cut in 0usize..600,
    ) {
        let speech: Vec<_> = noise.iter().copied().cycle().take(2 * 128 * (payload.len() + 5)).collect();
        let sent = Bearer { carrier: Carrier::Audio, bytes: speech.clone() }.carrying(&payload).unwrap();
        let is_faithful = |(place, (a, b)): (usize, (&u8, &u8))| a ^ b <= u8::from(place % 16 == 0);
        prop_assert!(speech.iter().zip(&sent).enumerate().all(is_faithful));
        let late = sent[cut % (128 * (payload.len() + 1))..][..128 * (payload.len() + 5 + 4)].to_vec();
        prop_assert_eq!(Bearer { carrier: Carrier::Audio, bytes: late }.unload(), Some((Carrier::Audio, payload.clone())));
        let mut heard = Bearer { carrier: Carrier::Audio, bytes: [&noise, &sent[cut..]].concat() };
        prop_assert_eq!(heard.unload(), Some((Carrier::Audio, payload)));
    }

    #[test]
    fn isup_is_as_it_was_once_its_payload_is_out(
        message in prop::sample::select(vec![
            "010006161400", "01002c0100", "01000900", "01000c0200028090", "01001000",
            "0100090120040450425800", "01002c010103047d02918129010000",
        ]),
        carrier in prop::sample::select(vec![Carrier::UserToUser, Carrier::AccessTransport]),
        payload in prop::collection::vec(any::<u8>(), 0..110),
    ) {
        let before = checked("isup", carrier, hex::decode(message).unwrap(), &BACKWARD).unwrap();
        let mut heard = checked("isup", carrier, before.carrying(&payload).unwrap(), &BACKWARD).unwrap();
        prop_assert_eq!(heard.unload(), Some((carrier, payload)));
        prop_assert_eq!(heard, before);
    }

    #[test]
    fn no_bytes_cause_a_panic(kind in prop::sample::select(vec![1u8, 6, 9, 12, 16, 44]), bytes in prop::collection::vec(0u8..9, 0..24)) {
        let message = [&[1, 0, kind], &bytes[..]].concat();
        if let Ok(mut bearer) = checked("isup", Carrier::UserToUser, message, if kind == 1 { &FORWARD } else { &BACKWARD }) {
            prop_assert!(bearer.unload().is_none());
            prop_assert!(bearer.carrying(b"x").is_none_or(|sent| sent.len() > 6));
        }
        prop_assert!(Payload::parse(&[&[0x31], &bytes[..]].concat()).is_none());
    }
}

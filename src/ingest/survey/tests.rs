//! Tables whose names do not say it all, through the reader.

use crate::ingest::tests::{events, records};

const START: &str = "2026-01-05 10:00:00";
const LATER: &str = "2026-01-05 11:00:00";

/// A table of two calls from 301 to 302, with these further columns.
fn table(names: &str, first: &str, second: &str) -> String {
    format!("start,caller,callee,{names}\n{START},301,302,{first}\n{LATER},301,302,{second}\n")
}

/// Each record without its start.
#[track_caller]
fn read(table: impl Into<Vec<u8>>) -> Vec<String> {
    records(table).iter().map(|record| record.split_once(' ').unwrap().1.to_owned()).collect()
}

#[track_caller]
fn refusal(table: String) -> String {
    let read = events(table);
    assert!(read.items.is_empty());
    format!("{:#}", read.result.unwrap_err())
}

#[test]
fn a_duration_is_found_in_any_unit() {
    for (names, first, second) in [
        ("Waiting,Talking", "0:00:09,0:03:07", "0:00:02,0:00:41"),
        ("waitSecs,totalDuration", "9,187", "2,41"),
        ("duration_ms", "187020", "40900"),
        ("Gesprächsdauer", "3:07", "0:41"),
        ("Billed (min)", "3.12", "0.68"),
        ("CHARGEABLE_DURATION", "187", "41"),
        ("Length,Call Time", ",00:03:07", ",00:00:41"),
        ("x", "3m 7s", "41s"),
        ("Call Time", "00:03:07", "00:00:41"),
        ("duration", "0.002164352", "0.000474537"),
        ("released_at", "2026-01-05 10:03:07", "2026-01-05 11:00:41"),
        ("Hora fin", "10:03:07", "11:00:41"),
        ("duration,end", "187000,2026-01-05 10:03:07", "41000,2026-01-05 11:00:41"),
    ] {
        let table = table(names, first, second).replace("callee,duration\n", "to,duration\n");
        assert_eq!(read(table), ["187 voice out 301 302", "41 voice out 301 302"], "{names}");
    }
}

#[test]
fn talk_time_is_preferred_to_time_with_ringing() {
    for (names, first, second) in [
        ("duration,billable", "196,187", "43,41"),
        ("duration,billing_seconds", "196,187", "43,41"),
        ("duration,billed seconds", "187,0", "41,0"),
        ("duration,talk time", "196,187", "43,41"),
        ("duration,billable seconds (rounded)", "187,240", "41,60"),
        ("duration,billable", "187,1", "41,1"),
    ] {
        assert_eq!(read(table(names, first, second)), ["187 voice out 301 302", "41 voice out 301 302"], "{names}");
    }
}

#[test]
fn ringing_never_fills_in_for_a_call_that_had_no_talk() {
    let with_talk = table("Length,Talk time", "196,187", "20,");
    assert_eq!(read(with_talk), ["187 voice out 301 302", "voice out 301 302"]);

    let with_times = table("duration,answer,end", "196,10:00:09,10:03:16", "20,,11:00:20");
    assert_eq!(read(with_times), ["187 voice out 301 302 answered", "voice out 301 302 no-answer"]);
}

#[test]
fn what_may_be_the_duration_is_asked_about() {
    assert!(refusal(table("x 1", "187", "41")).contains("give --map 'duration=x 1'; if there is no duration"));
    assert!(refusal(table("a,b", "0:00:09,0:03:07", "0:00:02,0:00:41")).contains("--map duration=b"));
    assert!(refusal(table("t2", "2026-01-05 10:03:07", "2026-01-05 11:00:41")).contains("--map end=t2"));
}

#[test]
fn what_is_no_duration_is_left_alone() {
    for (names, first, second) in [
        ("n", "41", "42"),
        ("customer_id,sip response code,ring time", "187,200,12", "41,486,30"),
        ("local time", "10:00:00", "11:00:00"),
        ("updated", "2026-01-05 10:03:07", "2026-01-05 11:00:41"),
        ("country,state", "IN,Terminated", "IN,Terminated"),
    ] {
        assert_eq!(read(table(names, first, second)), ["voice out 301 302"; 2], "{names}");
    }
    assert_eq!(read(table("type,x", "sms,160", "sms,41")), ["sms out 301 302"; 2]);
}

#[test]
fn a_direction_a_status_and_a_price_are_found() {
    let table = table("duration,k,Outcome,Cost (USD)", "187,Outbound,Connected,0.25", "0,Inbound,Missed,0");
    assert_eq!(read(table), ["187 voice out 301 302 answered 0.25", "0 voice in 301 302 no-answer 0.00"]);
}

#[test]
fn a_direction_may_be_a_yes_or_a_no() {
    let expected = ["187 voice in 301 302", "41 voice out 301 302"];
    assert_eq!(read(table("duration,is_incoming", "187,true", "41,false")), expected);
    assert_eq!(read(table("duration,Outbound", "187,0", "41,1")), expected);
}

#[test]
fn a_destination_that_is_a_place_gives_way_to_the_number() {
    let table = format!(
        "Date,From,Destination,Number,Secs\n{START},301,Quito,022000001,187\n{LATER},301,Cuenca,072000001,41\n"
    );
    assert_eq!(read(table), ["187 voice out 301 +59322000001", "41 voice out 301 +59372000001"]);
}

#[test]
fn parties_are_found_by_a_word_of_their_names() {
    for names in ["Fuente,Destino", "callingStationId,calledStationId", "tel_from,tel_to", "Ramal,Phone"] {
        let table = format!("start,source_id,{names},duration\n{START},4711,301,0980000001,187\n");
        assert_eq!(read(table), ["187 voice out 301 +593980000001"], "{names}");
    }
}

#[test]
fn an_extension_is_the_subscriber_whichever_way_the_call_went() {
    let table = format!("When,Extension,Number,Dir,Secs\n{START},301,0980000001,In,187\n");
    assert_eq!(read(table), ["187 voice in +593980000001 301"]);
}

#[test]
fn what_may_be_a_party_is_asked_about() {
    assert!(refusal(format!("start,x,callee\n{START},0990000001,302\n")).contains("give --map caller=x;"));
    assert!(refusal(format!("t,x,y\n{START},0990000001,0980000001\n")).contains("--map caller=x --map callee=y"));
}

#[test]
fn a_table_with_no_known_name_is_read_by_its_values() {
    let table = "Bericht\nDatum;Uhrzeit;Anrufer;Zielrufnummer;Dauer\n25.01.2026;10:00:00;301;0980000001;00:03:07\n";
    assert_eq!(records(table), ["2026-01-25T15:00:00Z 187 voice out 301 +593980000001"]);
}

#[test]
fn json_objects_are_surveyed_again_when_a_new_key_comes() {
    let objects = r#"{"startedAt":"2026-01-05T15:00:00Z","fromNumber":"301","toNumber":"302"}
{"startedAt":"2026-01-05T16:00:00Z","fromNumber":"301","toNumber":"302","durationMs":187000}"#;
    assert_eq!(read(objects), ["voice out 301 302", "187 voice out 301 302"]);
}

#[test]
fn each_file_in_a_pipe_has_its_own_survey() {
    let both = table("Talking", "187", "41") + &table("x", "3m 7s", "41s");
    assert_eq!(read(both), ["187 voice out 301 302", "41 voice out 301 302"].repeat(2));
}

#[test]
fn a_header_is_not_taken_for_a_row_of_a_log_that_begins_like_it() {
    let table = "Call Date,Call Time,Tel From,Tel To,Talking,a,b,c,d\n2026-01-05,10:00:00,301,302,187,,,,\n";
    assert_eq!(read(table), ["187 voice out 301 302"]);
}

#[test]
fn a_point_among_whole_seconds_is_not_read_as_decimals() {
    let with = |first, second| table("duration", first, second).replace(',', ";");
    assert_eq!(read(with("41.120", "1.800")), ["41 voice out 301 302", "2 voice out 301 302"]);

    let mixed = events(with("41", "1.800"));
    assert_eq!(mixed.items.len(), 1);
    assert!(mixed.rejected[0].cause.contains("thousands mark"));
}

#[test]
fn one_bad_value_costs_its_row_and_not_its_column() {
    let read = events(table("Talking", "187", "41") + "2026-01-05 12:00:00,301,302,soon\n");
    assert_eq!(read.items.len(), 2);
    assert!(read.rejected[0].cause.contains("is not a duration"));
}

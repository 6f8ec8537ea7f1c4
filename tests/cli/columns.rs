//! Columns that are understood by their values, the forms that values take, and what is said of a feed.

use crate::support::Desk;

/// The named fields of each record that a new store gets from `table`.
#[track_caller]
fn stored(table: &str, fields: &str) -> Vec<String> {
    let desk = Desk::new();
    desk.feed("ingest", table).ends(0);
    desk.fields("records", fields)
}

#[test]
fn durations_dates_and_amounts_are_read_in_their_usual_forms() {
    let table = "start;caller;callee;duration;charge\n\
                 Mon, 05 Jan 2026 15:00:00 +0000;301;302;3m 7s;2.9E-01\n\
                 lunes 2026-01-05 10:10:00;301;302;187s (3m 7s);$0.29\n\
                 2026-01-05 15:20:00+00;301;302;0:03:07;0,29\n";
    let expected = ["00", "10", "20"].map(|minute| format!("2026-01-05T10:{minute}:00-05:00 187 0.29"));
    assert_eq!(stored(table, "start duration charge"), expected);
}

#[test]
fn a_providers_negative_price_is_a_debit() {
    let table = "timestamp,from,to,seconds,price\n2026-01-05 10:00:00,301,302,60,-1.25\n";
    assert_eq!(stored(table, "charge"), ["1.25"]);
}

#[test]
fn vendors_words_give_the_direction_the_service_and_the_status() {
    let table = "Fecha y hora,Origen,Destino,Tipo de llamada,Estado\n\
                 2026-01-05 10:00:00,0980000001,0990000001,Recibida,NO CONTESTADO\n\
                 2026-01-05 10:01:00,0990000001,4040,P2AOUT,Delivered\n\
                 2026-01-05 10:02:00,0980000001,0990000001,Local terminating,Call connected\n";
    assert_eq!(stored(table, "direction type status"), ["in voice no-answer", "out sms answered", "in voice answered"]);
}

#[test]
fn an_end_gives_the_duration_when_there_is_none() {
    for table in [
        "start,end,caller,callee\n2026-01-05 23:59:00,2026-01-06 00:02:07,301,302\n",
        "Date,Start time,End time,From,To\n2026-01-05,11:59:00 PM,12:02:07 AM,301,302\n",
        "Date,Time,Answer time,End time,From,To\n2026-01-05,23:58:50,23:59:00,00:02:07,301,302\n",
        "start,caller,callee,minutes\n2026-01-05 23:59:00,301,302,3.12\n",
    ] {
        assert_eq!(stored(table, "duration"), ["187"], "{table}");
    }
}

#[test]
fn a_bad_end_is_rejected_when_nothing_else_gives_the_duration() {
    let table = "start,end,caller,callee\n2026-01-05 10:00:00,2026-01-05 09:00:00,301,302\n";
    Desk::new().feed("ingest", table).ends(3).warns("is before the call began");
}

#[test]
fn an_answer_in_1970_is_none() {
    let table = "Start time,Answer time,From,To\n2026-01-05 10:00:00,1970-01-01 00:00:00+00,301,302\n";
    assert_eq!(stored(table, "status"), ["no-answer"]);
}

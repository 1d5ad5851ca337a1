//! Text files as people and their programs save them.

use crate::support::*;

fn sum_of(content: impl AsRef<[u8]>) -> Run {
    Scratch::new().with("s.csv", content).run("sum s.csv --periodic none --order 4")
}

#[test]
fn every_spelling_of_a_table_gives_the_same_answer() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{SOURCES}").encode_utf16().flat_map(bytes).collect();
    let texts = [
        format!("\u{feff}{}", SOURCES.replace('\n', "\r\n")),
        SOURCES.replace(',', "\t").to_uppercase(),
        SOURCES.replace(',', "   "),
        SOURCES.replace(',', ";").replace('.', ","),
        SOURCES.replace("0.125", "1.25D-1"),
        format!("Run 7, 2 sources\n\n# a comment\n{}", SOURCES.replace('\n', "\n,,,,,\n")),
        SOURCES.replacen('\n', "\nm,m,m,N,N,N\n", 1),
        SOURCES.replace(',', ",,"),
        "id,fz,fy,fx,z,y,x\na,-2,0,1.5,0.125,0.5,0.25\nb,2,0,-1.5,0.5,0.25,0.75".to_owned(),
    ];
    let encoded = [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), [b"# \xb5m\n", SOURCES.as_bytes()].concat()];
    let clean = sum_of(SOURCES).succeeds().stdout;
    for content in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(sum_of(&content).succeeds().stdout, clean, "{}", String::from_utf8_lossy(&content));
    }
}

#[test]
fn an_ambiguous_table_is_refused_with_the_cause() {
    sum_of(SOURCES.replace(',', ";").replace("-1.5", "1,500")).fails(2, &["thousands"]);
    sum_of(SOURCES.replace("x,y,z,", "x (mm),y (mm),z (m),")).fails(2, &["one unit"]);
}

#[test]
fn targets_may_have_a_row_of_units_or_empty_columns() {
    let sum_at = |targets: &str| {
        let scratch = Scratch::new().with("s.csv", SOURCES).with("t.csv", targets);
        scratch.run("sum s.csv --targets t.csv --periodic none --order 4")
    };
    let clean = sum_at("0.1,0.2,0.3\n0.4,0.5,0.6\n").succeeds().stdout;
    for targets in [",0.1,,0.2,0.3\n,0.4,,0.5,0.6\n", "X;Y;Z\n[mm];[mm];[mm]\n0,1;0,2;0,3\n0,4;0,5;0,6\n"] {
        assert_eq!(sum_at(targets).succeeds().stdout, clean);
    }
    sum_at("x,y,z\nm,m,mm\n0.1,0.2,0.3\n").fails(2, &["one unit"]);
}

//! From bytes to lines, cells and numbers.

use std::mem::MaybeUninit;

use fplm_formats::{split_cells, Block, Cells, Fault, Kind, Mark, Notation, Numbers, Output};
use fplm_formats::{Pace, RowSurvey, Text};

fn steady() -> Pace<'static> {
    Pace::new(|| true)
}

fn text(bytes: &[u8]) -> Result<Text, Fault> {
    Text::read(bytes, bytes.len(), &mut steady())
}

fn split(table: &str, separator: Option<u8>, most: usize, pace: &mut Pace) -> Result<Cells, Fault> {
    let notation = Notation::new(None, ["NA", "-9999"]);
    split_cells(text(table.as_bytes())?, 0, separator, &notation, most, pace)
}

fn cells(table: &str, separator: Option<u8>) -> Cells {
    split(table, separator, usize::MAX, &mut steady()).unwrap()
}

/// Each row as its line and its cells.
fn rows(cells: &Cells) -> Vec<String> {
    let describe = |row| {
        let texts: Vec<_> = (0..cells.width(row)).map(|k| cells.text(row, k)).collect();
        format!(
            "{}:{}",
            cells.line(row),
            String::from_utf8(texts.join(&b'|')).unwrap()
        )
    };
    (0..cells.n_rows()).map(describe).collect()
}

fn numbers(mark: Mark) -> Numbers {
    Numbers::new(mark, |plain| plain.to_str().unwrap().parse().unwrap())
}

#[test]
fn text_is_made_plain() {
    let written = "\u{feff}é\r\n\u{2212}1\u{a0}0\u{202f}\u{ff19}\u{ff0e}\0\r\rz\x1a";
    let found = text(written.repeat(9).as_bytes()).unwrap();
    assert_eq!(found.as_str(), "é\n-1 0 9.\n\nz".repeat(9));
    assert_eq!((found.n_lines(), found.was_latin), (28, false));
    assert_eq!((found.initial(1), found.initial(2)), (Some(b'-'), None));
    assert_eq!(found.line(3, 2), "zé".as_bytes());
    assert_eq!(text(b"a\x03").unwrap_err(), Fault::NotText);
}

#[test]
fn what_is_not_utf8_is_windows_1252() {
    let plain = "x".repeat(150);
    let found = text(&[b"p\xe2t\xe9", plain.as_bytes(), b"\x80\x81\x9f\xa0!"].concat()).unwrap();
    assert_eq!(found.as_str(), format!("pâté{plain}€<81>Ÿ !"));
    assert!(found.was_latin);
}

#[test]
fn quotes_hold_separators_and_line_breaks() {
    let found = cells(
        "5\" é, \"a,\"\"b\"\"\nc\" ,\n \n\"x\"y,\"1,5\",\"2\"3,7\"",
        Some(b','),
    );
    assert_eq!(
        rows(&found),
        ["1:5\" é|a,\"b\"\nc|", "4:\"x\"y|1,5|\"2\"3|7\""]
    );
}

#[test]
fn white_space_collapses_unless_it_is_the_separator() {
    assert_eq!(
        rows(&cells(" 1 \t \"a b\" 2 \n3", None)),
        ["1:1|a b|2", "2:3"]
    );
    assert_eq!(rows(&cells("\t\t1 \t", Some(b'\t'))), ["1:||1|"]);
    assert_eq!(rows(&cells("1  2", Some(b' '))), ["1:1||2"]);
}

#[test]
fn a_separator_is_never_part_of_a_number() {
    assert_eq!(rows(&cells("1,5,2", Some(b','))), ["1:1|5|2"]);
    assert_eq!(rows(&cells("-1e-5-2", Some(b'-'))), ["1:|1e|5|2"]);
}

#[test]
fn work_stops_at_the_limit_and_when_asked_to() {
    assert!(split(",,", Some(b','), 3, &mut steady()).is_ok());
    let too_many = split(",,,", Some(b','), 3, &mut steady());
    assert_eq!(too_many.unwrap_err(), Fault::TooManyCells(3));
    let (long, stop) = ("1,2\n".repeat(1 << 19), &mut Pace::new(|| false));
    assert_eq!(
        split(&long, Some(b','), usize::MAX, stop).unwrap_err(),
        Fault::Interrupted
    );
    assert_eq!(
        Text::read(long.as_bytes(), long.len(), stop).unwrap_err(),
        Fault::Interrupted
    );
    assert_eq!(
        Text::read(&b""[..], 1 << (usize::BITS - 1), stop).unwrap_err(),
        Fault::OutOfMemory
    );
}

#[test]
fn a_cell_is_a_number_under_its_own_mark() {
    let found = cells(";id;1.5;2,5;-9999;NA;7;4 000,5;-Inf;NaN;", Some(b';'));
    let values = |mark| {
        (0..12)
            .map(|k| found.value(0, k, &mut numbers(mark)))
            .collect::<Vec<_>>()
    };
    let given = |mark| values(mark).into_iter().flatten().collect::<Vec<_>>();
    assert_eq!(given(Mark::Point), [1.5, 7.0, f64::NEG_INFINITY]);
    assert_eq!(given(Mark::Comma), [2.5, 7.0, 4000.5, f64::NEG_INFINITY]);
    let mut counts = [0; 11];
    found.tally(0, Kind::Text, Mark::Comma, &mut counts);
    assert_eq!(counts, [0, 1, 1, 0, 0, 0, 0, 0, 0, 1, 0]);
    let survey = RowSurvey {
        n_filled: 9,
        n_numbers: 4,
        filled: Some((1, 9)),
        numbers: Some((3, 8)),
        is_worded: true,
    };
    assert_eq!(found.survey(0, Mark::Comma), survey);
}

#[test]
fn rows_are_alike_by_their_text() {
    let mut found = cells("1,a\n1.0,a\n1,b\n1,a\n,,#x,,#y", Some(b','));
    assert_eq!(
        found.first_alike(&[0, 1, 2, 3], &[0]).unwrap(),
        [0, 1, 0, 0]
    );
    assert_eq!(
        found.first_alike(&[0, 1, 2, 3], &[0, 1]).unwrap(),
        [0, 1, 2, 0]
    );
    found.close_gaps(4);
    assert_eq!(rows(&found)[4], "5:#x|#y|||");
}

#[test]
fn a_block_is_written_either_way_round() {
    let value = |row: usize, column: usize| (100 * row + column) as f64 / 8.0;
    let line = |row| {
        (0..9)
            .map(|k| value(row, k).to_string())
            .collect::<Vec<_>>()
            .join(",")
    };
    let table = (0..100).map(line).collect::<Vec<_>>().join("\n");
    let (rows, columns) = (&(1..99).step_by(2).collect::<Vec<_>>()[..], &[8, 2, 9][..]);
    for transposed in [false, true] {
        let mut values = vec![MaybeUninit::new(0.0); 3 * rows.len()];
        let output = &mut Output {
            values: &mut values,
            numbers: numbers(Mark::Point),
            other: -1.0,
        };
        let block = Block {
            rows,
            columns,
            transposed,
        };
        (cells(&table, Some(b',')).into_numbers(&block, output, &mut steady())).unwrap();
        for (k, found) in values.iter().enumerate() {
            let (i, j) = if transposed {
                (k / 3, k % 3)
            } else {
                (k % rows.len(), k / rows.len())
            };
            let expected = if j == 2 {
                -1.0
            } else {
                value(rows[i], columns[j])
            };
            // SAFETY: the values were given from the start.
            assert_eq!(unsafe { found.assume_init() }, expected);
        }
    }
}

//! Random spectra in every encoding, whole and damaged.

use fplm_formats::jcamp::{read, Content, Curve, DataBlock, JcampFault};

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = (self.0.wrapping_mul(6364136223846793005)).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    /// Flat and straight stretches give the repeat counts work to do.
    fn spectrum(&mut self) -> Vec<i64> {
        let (mut value, mut step) = (self.below(2000) as i64 - 1000, 0);
        let next = |_| {
            step = [0, step, step, self.below(1200) as i64 - 600][self.below(4)];
            value += step;
            value
        };
        let all: Vec<_> = (0..80).map(next).collect();
        all[..2 + self.below(78)].to_vec()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Plain,
    Packed,
    Squeezed,
    Differences,
}

const ENCODINGS: [Encoding; 4] = [
    Encoding::Plain,
    Encoding::Packed,
    Encoding::Squeezed,
    Encoding::Differences,
];

fn lettered(number: i64, positive: &str, negative: &str) -> String {
    let digits = number.abs().to_string();
    let lead = usize::from(digits.as_bytes()[0] - b'0');
    format!(
        "{}{}",
        &(if number < 0 { negative } else { positive })[lead..=lead],
        &digits[1..]
    )
}

fn encode_line(values: &[i64], encoding: Encoding, repeats: bool) -> String {
    let token = |i: usize| match encoding {
        Encoding::Plain => format!(" {}", values[i]),
        Encoding::Packed => format!("{:+}", values[i]),
        Encoding::Differences if i > 0 => {
            lettered(values[i] - values[i - 1], "%JKLMNOPQR", "%jklmnopqr")
        }
        _ => lettered(values[i], "@ABCDEFGHI", "@abcdefghi"),
    };
    let tokens: Vec<_> = (0..values.len()).map(token).collect();
    let runs = tokens
        .chunk_by(|a, b| repeats && a == b)
        .map(|run| match run.len() {
            1 => run[0].clone(),
            n => run[0].clone() + &lettered(n as i64, " STUVWXYZs", ""),
        });
    runs.collect()
}

fn write(y: &[i64], encoding: Encoding, random: &mut Random) -> String {
    let (width, repeats) = (2 + random.below(14), random.below(2) == 0);
    let x = |i: usize| 4000 - 2 * i;
    let mut text = format!(
        "##TITLE= t\n##XFACTOR= 2\n##YFACTOR= 0.01\n##FIRSTX= 4000\n##LASTX= {}\n##NPOINTS= {}\n##XYDATA= (X++(Y..Y))\n",
        x(y.len() - 1),
        y.len()
    );
    for start in (0..y.len()).step_by(width) {
        let end = y
            .len()
            .min(start + width + usize::from(encoding == Encoding::Differences));
        text += &format!(
            "{}{}\n",
            x(start) / 2,
            encode_line(&y[start..end], encoding, repeats)
        );
    }
    text + "##END=\n"
}

fn only_curve(blocks: &[DataBlock]) -> &Curve {
    match blocks {
        [DataBlock {
            content: Content::Curve(curve),
            ..
        }] => curve,
        _ => panic!("not one curve: {blocks:?}"),
    }
}

#[test]
fn every_encoding_gives_back_the_spectrum() {
    let mut random = Random(1);
    for encoding in ENCODINGS.repeat(2000) {
        let y = random.spectrum();
        let text = write(&y, encoding, &mut random);
        let blocks = read(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let curve = only_curve(&blocks);
        assert!(
            curve
                .y
                .iter()
                .copied()
                .eq(y.iter().map(|&y| y as f64 / 100.0)),
            "{text}"
        );
        assert!(curve
            .x
            .iter()
            .copied()
            .eq((0..y.len()).map(|i| 4000.0 - 2.0 * i as f64)));
    }
}

#[test]
fn a_file_cut_short_or_without_one_of_its_lines_is_an_error() {
    let mut random = Random(2);
    for encoding in ENCODINGS.repeat(20) {
        let text = write(&random.spectrum(), encoding, &mut random);
        for end in 2..text.len() - "D=\n".len() {
            assert!(read(&text[..end]).is_err(), "{}", &text[..end]);
        }
        let mut lines: Vec<_> = text.lines().collect();
        lines.remove(7);
        assert!(read(&lines.join("\n")).is_err(), "{text}");
    }
}

#[test]
fn garbled_input_gives_an_error_or_a_sound_curve() {
    let mut random = Random(3);
    let pieces: Vec<_> = "#|##|=|\n|$$| |,|.|-|+|?|E|e|%|J|s|s99999|Z9999999999999999999999|0|9|é|1e308|##END=\n|##TITLE=\n|##XYPOINTS=(XY..XY)\n|##BLOCKS=9\n".split('|').collect();
    let mut n_refused = 0;
    for encoding in ENCODINGS.repeat(10_000) {
        let mut text: Vec<_> = write(&random.spectrum(), encoding, &mut random)
            .chars()
            .collect();
        for _ in 0..=random.below(3) {
            let at = random.below(text.len() - 3);
            text.splice(
                at..at + random.below(3),
                pieces[random.below(pieces.len())].chars(),
            );
        }
        let text: String = text.into_iter().collect();
        match read(&text) {
            Err(error) => {
                assert!((1..=text.lines().count()).contains(&error.line));
                n_refused += 1;
            }
            Ok(blocks) => {
                for block in blocks {
                    if let Content::Curve(curve) = block.content {
                        assert!(
                            curve.x.len() == curve.y.len() && curve.x.len() < 200,
                            "{text}"
                        );
                        assert!(curve.x.iter().all(|x| x.is_finite()));
                    }
                }
            }
        }
    }
    assert!(n_refused > 20_000);
}

#[test]
fn a_huge_count_is_refused_before_it_is_expanded() {
    let text =
        "##FIRSTX=1\n##LASTX=9\n##NPOINTS=1e12\n##XYDATA=(X++(Y..Y))\n1A%s99999999999\n##END=";
    let error = read(text).unwrap_err();
    assert_eq!((error.fault, error.line), (JcampFault::TooLarge, 5));
}

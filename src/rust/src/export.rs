//! The routine that writes predictors to an ONNX file.

use std::fs;

use extendr_api::prelude::*;
use fplm_core::onnx::Graph;
use fplm_core::predictor::write_outputs;

use crate::convert::{Failure, Fields, Outcome};
use crate::predict::predictor;
use crate::runner::Runner;
use crate::Routines;

pub const ROUTINES: Routines = &[("write_onnx", write_onnx)];

/// The file's `inputs` each have a `name` and a `width`. Each of the `predictors` has its `slot`,
/// and `feeds`: for each of its own inputs, one of the file's and some of its `columns`.
fn write_onnx(arguments: &Fields, runner: &Runner) -> Outcome<Robj> {
    let inputs = arguments.each("inputs", |own| {
        Ok((own.text("name")?.to_owned(), own.count("width")?))
    })?;
    let predictors = arguments.each("predictors", |own| {
        let feeds = own.each("feeds", |feed| {
            Ok((feed.count("input")?, feed.places("columns")?))
        })?;
        Ok((predictor(own)?, feeds))
    })?;
    let entries = arguments.fields("metadata")?;
    let metadata = entries.names().map(|key| Ok((key, entries.text(key)?)));
    let metadata: Vec<_> = metadata.collect::<Outcome<_>>()?;
    let (level, most_bytes) = (arguments.number("level")?, arguments.number("most_bytes")?);
    let producer = ("fplmbayes", arguments.text("version")?);

    let bytes = runner.run(|context| {
        let graph = Graph::new(most_bytes as usize);
        let inputs: Vec<_> =
            (inputs.iter().map(|(name, width)| graph.input(name, *width))).collect();
        let mut outputs = Vec::new();
        for (predictor, feeds) in &predictors {
            let feed =
                |(input, columns): &(usize, Vec<usize>)| inputs[*input].pick(columns.clone());
            let own: Vec<_> = feeds.iter().map(feed).collect();
            outputs.push(predictor.export(context, &own, level)?);
        }
        write_outputs(&graph, &outputs);
        graph.encode(producer, &metadata)
    })?;
    fs::write(arguments.text("path")?, bytes).map_err(|error| Failure {
        kind: "file",
        message: error.to_string(),
    })?;
    Ok(().into())
}

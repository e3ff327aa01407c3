"""Usage: run_onnx.py MODEL FOLDER

Checks MODEL, and runs it on the inputs in FOLDER, which are files of doubles named after them.
Writes its outputs there likewise, and prints their shapes, the metadata and the runtime's version
as JSON.
"""

import json
import sys
from pathlib import Path

import numpy
import onnx
import onnxruntime

model, folder = sys.argv[1], Path(sys.argv[2])
onnx.checker.check_model(model, full_check=True)
session = onnxruntime.InferenceSession(model)
inputs = {
    given.name: numpy.fromfile(folder / given.name).reshape(-1, given.shape[1])
    for given in session.get_inputs()
}
shapes = {}
for output, values in zip(session.get_outputs(), session.run(None, inputs)):
    values.tofile(folder / output.name)
    shapes[output.name] = values.shape
entries = session.get_modelmeta().custom_metadata_map
metadata = {key: json.loads(value) for key, value in entries.items()}
domains = sorted({node.domain for node in onnx.load(model).graph.node})
found = {"shapes": shapes, "metadata": metadata, "domains": domains}
print(json.dumps({**found, "runtime": onnxruntime.__version__}))

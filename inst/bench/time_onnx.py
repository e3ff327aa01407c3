"""Usage: time_onnx.py MODEL CURVES OUTPUTS

Runs MODEL on one thread, on the doubles in the file CURVES, and writes its outputs side by side to
OUTPUTS. Prints the milliseconds for the first curve, and for all of them.
"""

import sys
import timeit

import numpy as np
import onnxruntime


def milliseconds(session: onnxruntime.InferenceSession, curves: np.ndarray, times: int) -> float:
    rounds = timeit.repeat(lambda: session.run(None, {"curves": curves}), number=times, repeat=3)
    return 1000 * min(rounds) / times


def main(model: str, curves_file: str, outputs_file: str) -> None:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options)
    curves = np.fromfile(curves_file).reshape(-1, session.get_inputs()[0].shape[1])
    np.column_stack(session.run(None, {"curves": curves})).tofile(outputs_file)
    print(milliseconds(session, curves[:1], 20), milliseconds(session, curves, 1), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

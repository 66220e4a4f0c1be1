"""The model as an ONNX graph of standard operators.

It is built here because skl2onnx works in single precision, which moves rows across a tree's cuts.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace import __version__
from bspm_misplace.study.export.files import import_onnx
from bspm_misplace.study.export.model import Form, Leaves, Model

OPSET, IR_VERSION = 17, 8


class _Graph:
    """Operands are the names of earlier results, or constants."""

    def __init__(self) -> None:
        self.onnx = import_onnx("exporting to ONNX")
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def apply(self, operator: str, *operands: ArrayLike, output: str = "", **options: Any) -> str:
        output = output or f"step_{len(self.nodes)}"
        inputs = [one if isinstance(one, str) else self._constant(one) for one in operands]
        self.nodes.append(self.onnx.helper.make_node(operator, inputs, [output], **options))
        return output

    def cast(self, operand: str, kind: str, output: str = "") -> str:
        return self.apply("Cast", operand, output=output, to=getattr(self.onnx.TensorProto, kind))

    def port(self, name: str, kind: str, *shape: int) -> Any:
        element = getattr(self.onnx.TensorProto, kind)
        return self.onnx.helper.make_tensor_value_info(name, element, ["rows", *shape])

    def _constant(self, values: ArrayLike) -> str:
        array = np.asarray(values)
        array = array.astype(np.int64 if array.dtype.kind == "i" else np.float64)
        name = f"constant_{len(self.constants)}"
        self.constants.append(self.onnx.numpy_helper.from_array(array, name))
        return name


def build_graph(model: Model, description: str) -> Any:
    """From ``features`` (float32, NaN where missing) to ``label`` and ``probabilities``."""
    graph = _Graph()
    rows = graph.cast("features", "DOUBLE")
    rows = graph.apply("Where", graph.apply("IsNaN", "features"), model.fill, rows)
    rows = graph.apply("Div", graph.apply("Sub", rows, model.mean), model.scale)
    rows = graph.apply("Gather", rows, np.flatnonzero(model.kept), axis=1)
    decider = model.decider
    high = _form(graph, rows, decider) if isinstance(decider, Form) else _tree(graph, rows, decider)
    both = graph.apply("Concat", graph.apply("Sub", 1.0, high), high, axis=1)
    graph.apply("ArgMax", both, output="label", axis=1, keepdims=0)
    graph.cast(both, "FLOAT", output="probabilities")

    helper = graph.onnx.helper
    inputs = [graph.port("features", "FLOAT", len(model.kept))]
    outputs = [graph.port("label", "INT64"), graph.port("probabilities", "FLOAT", 2)]
    return helper.make_model(
        helper.make_graph(graph.nodes, "height", inputs, outputs, graph.constants),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="bspm-misplace",
        producer_version=__version__,
        doc_string=description,
    )


def _form(graph: _Graph, rows: str, form: Form) -> str:
    slopes = graph.apply("Add", graph.apply("MatMul", rows, form.square), form.linear)
    total = graph.apply("ReduceSum", graph.apply("Mul", slopes, rows), [1])
    return graph.apply("Sigmoid", graph.apply("Add", total, form.constant))


def _tree(graph: _Graph, rows: str, leaves: Leaves) -> str:
    single = graph.apply("Unsqueeze", graph.cast(graph.cast(rows, "FLOAT"), "DOUBLE"), [1])
    within = graph.apply(
        "And",
        graph.apply("Greater", single, leaves.above),
        graph.apply("LessOrEqual", single, leaves.up_to),
    )
    in_leaf = graph.apply("ReduceMin", graph.cast(within, "DOUBLE"), axes=[2], keepdims=0)
    return graph.apply("MatMul", in_leaf, leaves.probabilities[:, None])

"""The model as an ONNX graph of standard operators.

It is built here because skl2onnx works in single precision, which moves rows across a tree's cuts.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace import __version__
from bspm_misplace.core import Array
from bspm_misplace.study.export.deciders import (
    Decider,
    Neighbours,
    Perceptron,
    Quadratic,
    Radial,
    Trees,
)
from bspm_misplace.study.export.files import Card, import_onnx
from bspm_misplace.study.export.model import Model

OPSET, IR_VERSION = 17, 8


class _Graph:
    """Operands are the names of earlier results, or constants."""

    def __init__(self) -> None:
        self.onnx = import_onnx("exporting to ONNX")
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def apply(self, operator: str, *operands: ArrayLike, output: str = "", **options: Any) -> str:
        output = output or f"step_{len(self.nodes)}"
        inputs = [one if isinstance(one, str) else self.constant(one) for one in operands]
        self.nodes.append(self.onnx.helper.make_node(operator, inputs, [output], **options))
        return output

    def cast(self, operand: str, kind: str, output: str = "") -> str:
        return self.apply("Cast", operand, output=output, to=getattr(self.onnx.TensorProto, kind))

    def affine(self, rows: str, matrix: ArrayLike, offset: ArrayLike) -> str:
        return self.apply("Add", self.apply("MatMul", rows, matrix), offset)

    def row_sums(self, rows: str) -> str:
        return self.apply("ReduceSum", rows, [1])

    def port(self, name: str, kind: str, *shape: int) -> Any:
        element = getattr(self.onnx.TensorProto, kind)
        return self.onnx.helper.make_tensor_value_info(name, element, ["rows", *shape])

    def constant(self, values: ArrayLike) -> str:
        array = np.asarray(values)
        array = array.astype(np.int64 if array.dtype.kind == "i" else np.float64)
        name = f"constant_{len(self.constants)}"
        self.constants.append(self.onnx.numpy_helper.from_array(array, name))
        return name


def build_graph(card: Card, description: str) -> Any:
    """From ``features`` (float32, NaN where missing) to ``label`` and ``probabilities``.

    ``label`` is 1 where the probability of a moved lead is above the card's threshold.
    """
    graph, model = _Graph(), Model.from_json(card["model"], len(card["columns"]))
    rows = graph.cast("features", "DOUBLE")
    rows = graph.apply("Where", graph.apply("IsNaN", "features"), model.fill, rows)
    rows = graph.apply("Div", graph.apply("Sub", rows, model.mean), model.scale)
    rows = graph.apply("Gather", rows, np.flatnonzero(model.kept), axis=1)
    if model.projection is not None:
        rows = graph.affine(rows, model.projection[:-1], model.projection[-1])
    score = _score(graph, rows, model.decider)
    if model.squashed:
        score = graph.apply("Sigmoid", score)
    high = graph.apply("Sigmoid", graph.affine(score, [[model.slope]], model.shift))
    both = graph.apply("Concat", graph.apply("Sub", 1.0, high), high, axis=1)
    is_flagged = graph.apply("Greater", graph.apply("Squeeze", high, [1]), card["threshold"])
    graph.cast(is_flagged, "INT64", output="label")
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


def _score(graph: _Graph, rows: str, decider: Decider) -> str:
    """What the decider's own ``score`` gives, as one column."""
    match decider:
        case Quadratic(square, linear, constant):
            terms = graph.apply("Mul", graph.affine(rows, square, linear), rows)
            return graph.apply("Add", graph.row_sums(terms), constant)
        case Trees():
            return _trees(graph, rows, decider)
        case Radial(support_vectors, weights, gamma):
            exponents = graph.apply("Mul", _squared_distances(graph, rows, support_vectors), -gamma)
            return graph.apply("MatMul", graph.apply("Exp", exponents), weights[:, None])
        case Neighbours(examples, labels, count):
            inputs = [_squared_distances(graph, rows, examples), graph.constant([int(count)])]
            search = graph.onnx.helper.make_node("TopK", inputs, ["apart", "nearest"], largest=0)
            graph.nodes.append(search)
            return graph.row_sums(graph.apply("Gather", labels / count, "nearest"))
        case Perceptron(hidden, hidden_bias, output, output_bias):
            units = graph.apply("Max", graph.affine(rows, hidden, hidden_bias), 0.0)
            return graph.affine(units, output[:, None], output_bias)
    raise TypeError(f"{type(decider).__name__} is only read, and never written")


def _trees(graph: _Graph, rows: str, trees: Trees) -> str:
    single = graph.cast(graph.cast(rows, "FLOAT"), "DOUBLE")
    zeros = graph.cast(graph.apply("Mul", graph.row_sums(rows), 0.0), "INT64")
    nodes = graph.apply("Add", zeros, trees.roots.astype(int))
    indices = [table.astype(int) for table in (trees.feature, trees.left, trees.right)]
    tables = [graph.constant(table) for table in (*indices, trees.cut)]
    for _ in range(int(trees.depth)):
        feature, left, right, cut = (graph.apply("Gather", table, nodes) for table in tables)
        tested = graph.apply("GatherElements", single, feature, axis=1)
        nodes = graph.apply("Where", graph.apply("LessOrEqual", tested, cut), left, right)
    return graph.row_sums(graph.apply("Gather", trees.value, nodes))


def _squared_distances(graph: _Graph, rows: str, examples: Array) -> str:
    crossed = graph.affine(rows, -2 * examples.T, (examples**2).sum(axis=1))
    return graph.apply("Add", crossed, graph.row_sums(graph.apply("Mul", rows, rows)))

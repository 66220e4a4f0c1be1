"""What a person reads in a study's folder."""

import csv
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from matplotlib.text import Text

import bspm_misplace as bm
from bspm_misplace.study.output import figures, latex, text
from bspm_misplace.study.output.escaping import escaped
from bspm_misplace.study.published import PAPER_ACCURACY, published_accuracy
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS
from tests.study.samples import STORED, small

AWKWARD = r"50% of $x_1^2$ & {µV} \ #~ [é] 心"
WARNING = "constant features, which are ranked last: same"
FIGURES = ("accuracy", "comparison", "curve", "kept", "ranking", "roc", "torso")


@bm.feature_set("awkward", labels={"top": AWKWARD})
def awkward(beat, lead):
    return {"top": beat.lead(lead).max(), "same": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study") / "new folder é"


@pytest.fixture(scope="module")
def study(folder):
    bm.ranker("odd", label=AWKWARD)(lambda X, y: range(X.shape[1]))
    options = {"features": ["awkward", "three"], "rankers": ["jmi", "odd"]}
    return small(**options, elimination="compact", out=folder)


def test_the_folder_holds_the_study(study, folder):
    tables = {"accuracy", "best", "kept", "comparison", "ranking", "groups", "predictions", "curve"}
    assert {path.name for path in folder.iterdir()} == {
        *("study.json", "features.csv", "table2.md", "table2.tex", "comparison.md"),
        *(f"{name}.csv" for name in tables),
        *(f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")),
    }
    loaded = bm.load_study(folder)
    assert vars(loaded) | {"features": None} == vars(study) | {"features": None}
    assert loaded.features.fingerprint() == study.features.fingerprint()


def test_the_pdf_figures_are_vectors_with_fonts_that_journals_take(study, folder):
    for name in FIGURES:
        content = (folder / f"{name}.pdf").read_bytes()
        assert content.startswith(b"%PDF") and not re.search(rb"/Subtype /(Image|Type3)", content)


def test_every_table_gives_its_origin_and_the_warnings(study, folder):
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                assert (row["origin"], row["format_version"]) == ("generated", "2")
                assert path.stem in ("features", "predictions") or WARNING in row["warnings"]
    latex_tables = latex.table_2(study).split(r"\begin{table}")[1:-1]
    for view in [text.summary(study), text.table_2(study), text.comparison_table(study)]:
        assert "Data: generated" in view and WARNING in view
    assert ["Data: generated" in one and WARNING in one for one in latex_tables] == [True] * 6


@pytest.mark.parametrize("name", [name for name in FIGURES if name != "torso"])
def test_no_figure_or_panel_can_pass_for_the_papers(study, name):
    figure = figures.BY_FILE_NAME[name](study)
    assert re.match(f"This study.*Data: generated.*{WARNING}", figure.get_suptitle(), re.S)
    for title in filter(None, (axes.get_title() for axes in figure.axes)):
        assert "generated data" in title and "paper" not in title


def test_features_are_drawn_under_readable_names(study):
    drawn = {one.get_text() for one in figures.ranking_figure(study).findobj(Text)}
    assert {"S depth", "qrs samples", AWKWARD} <= drawn


def test_the_latex_table_has_each_accuracy_with_its_count(study):
    nested = latex.table_2(study).split(r"\begin{table}")[1]
    found = re.findall(r"(\d+\.\d)\}?\\textsuperscript\{(\d+)f\}", nested)
    rows = [row for row in study.accuracy if row["protocol"] == "nested"]
    assert found == [(f"{100 * row['accuracy']:.1f}", str(row["n_features"])) for row in rows]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("source", ["table2.tex", "paper.tex"])
def test_the_latex_compiles_alone_and_within_a_paper(study, tmp_path, source):
    (tmp_path / "table2.tex").write_text(latex.table_2(study), encoding="ascii")
    paper = r"\documentclass{article}\begin{document}\input{table2}The end.\end{document}"
    (tmp_path / "paper.tex").write_text(paper, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", source]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_latex_gets_any_name_as_it_reads():
    assert escaped("a_b & 5%\n<é> 心") == r"a\_b \& 5\% $<$\'{e}$>$ (U+5FC3)"


def test_many_groups_are_continued_in_another_table(study):
    many = [study.groups[-1] | {"group": f"site {number}"} for number in range(40)]
    written = latex.table_2(replace(study, groups=many))
    assert (len(re.findall(r"site \d+ &", written)), written.count("Continued.")) == (40, 1)


def test_a_note_tells_where_the_best_is_not_its_named_combination(study):
    same = [row | {"named_accuracy": row["accuracy"]} for row in study.best]
    other = [same[0], same[1] | {"named_accuracy": 0.123}]
    for view in (text.summary, text.table_2, latex.table_2):
        assert "Note:" not in view(replace(study, best=same))
        assert re.search(r"Note:.*V2\s+1st\s+12.3", view(replace(study, best=other)), re.S)


def test_the_papers_150_results_are_multiples_of_its_298_beats_and_peak_where_it_says():
    shares = {
        place: [
            published_accuracy(*place, ranker, name) for ranker in RANKERS for name in CLASSIFIERS
        ]
        for place in PAPER_ACCURACY
    }
    possible = {round(n_right / 298, 3) for n_right in range(299)}
    assert sum(share in possible for of_place in shares.values() for share in of_place) == 149
    highest = {place: max(of_place) for place, of_place in shares.items()}
    assert highest == PAPER_ACCURACY | {("V2", 3): 0.685}


@pytest.mark.parametrize("view", [text.summary, text.table_2, latex.table_2])
def test_a_study_of_format_1_can_be_shown(view):
    stored = bm.load_study(STORED / "study-1")
    assert f"{100 * stored.best[1]['accuracy']:.1f}" in view(stored)

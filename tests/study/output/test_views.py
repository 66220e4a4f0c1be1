"""What a person reads in a study's folder."""

import csv
import html
import re
import shutil
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest
from matplotlib.text import Text

import bspm_misplace as bm
from bspm_misplace.study.output import figures, latex, markdown, text, views
from bspm_misplace.study.output.escaping import escaped
from bspm_misplace.study.published import PAPER_ACCURACY, published_accuracy
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS
from tests.study.samples import STORED, small

AWKWARD = r"50% of $x_1^2$ & {µV} \ #~ [é] 心"
WARNING = "constant features, which are ranked last: same"
FIGURES = tuple(views.FIGURES)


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
    options |= {"classifiers": ["logistic", "linear_svm"], "learning_curve": True, "ics": 3}
    return small(**options, elimination="compact", out=folder)


@pytest.fixture(scope="module")
def moved():
    """Moves that are not the paper's, and more leads and moves than a figure's page holds."""
    moves = ["V4,V5,V6:down:50", "V3:at:V2", "V5,V6:left:40", "V1:up:70"]
    options = {"features": ["waveform", "three"], "classifiers": ["logistic", "network"]}
    options |= {"rankers": None, "lead": None, "ics": None, "protocol": "paper"}
    return small(**options, move=moves, elimination="none")


def figure_of(study, name):
    return getattr(figures, f"{name}_figure")(study)


def test_the_folder_holds_the_study(study, folder):
    tables = {"accuracy", "best", "kept", "comparison", "ranking", "groups", "predictions", "curve"}
    tables |= {"cell_predictions", "pairs", "rules", "reliability", "learning", "effects"}
    assert {path.name for path in folder.iterdir()} == {
        *("study.json", "features.csv", "table2.md", "table2.tex", "comparison.md", "figures.tex"),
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


def test_a_pdf_figure_fits_a_page_and_leaves_its_title_to_the_caption(study, folder):
    pdfium = pytest.importorskip("pypdfium2")
    captions = (folder / "figures.tex").read_text(encoding="ascii").split(r"\begin{figure}")[1:]
    for name, caption in zip(FIGURES, captions, strict=True):
        assert f"{name}.pdf" in caption and "Data: generated" in caption and WARNING in caption
        with closing(pdfium.PdfDocument(folder / f"{name}.pdf")) as document:
            (width, height), words = document[0].get_size(), document[0].get_textpage()
            assert width == pytest.approx(6.5 * 72) and height < 9 * 72
            assert words.count_chars() and "This study" not in words.get_text_bounded()


def test_too_many_panels_go_on_to_another_figure_in_type_that_can_be_read(moved):
    pages = [one for one in views.pages(moved) if one[0] != "torso"]
    assert [len(page.best) for name, _, page in pages if name == "accuracy"] == [6, 1]
    assert {"accuracy-2", "effects-2"} <= {stem for _, stem, _ in pages}
    for name, _, page in pages:
        texts = [one for one in figure_of(page, name).findobj(Text) if one.get_text()]
        assert min(one.get_fontsize() for one in texts) >= 7
        assert not any("Rjoob" in one.get_text() for one in texts)


def test_rjoobs_figures_stand_only_beside_rjoobs_moves_and_last(study, moved):
    for view in (text.summary, text.table_2, latex.table_2):
        assert "V4,V5,V6:down:50" in view(moved) and "Rjoob" not in view(moved)
        assert "sens." not in view(study)
    assert re.search(r"^lead .* Rjoob's accuracy\nV2 .* 68.1$", text.summary(study), re.M)
    assert re.search(
        r"68\.1 \\% as the best, but their Table 2 also holds 68\.5", latex.table_2(study)
    )


def test_one_lead_at_a_space_is_told_from_both():
    moves = ["V1:up:49", "V1,V2:up:49"]
    both = text.summary(small(move=moves, lead="V1", ics=None, protocol="paper"))
    assert re.search(r"V1 +3rd  49 mm, alone  \d.*\nV1 +3rd  49 mm  +\d", both)
    assert "V1 and V2 moved" not in both


def test_the_waveform_stands_beside_rjoob_2021_at_the_2nd_space():
    study = small(features="waveform", elimination="none", protocol="paper", ics=2)
    assert all("2021 reached 93.0" in view(study) for view in (text.table_2, latex.table_2))


def test_the_comparisons_are_in_every_view_with_their_corrected_p_values(study, moved):
    marked = {
        name: [row | {"p_value": p_value} for row in getattr(study, name)]
        for name, p_value in (("pairs", 0.123), ("comparison", 0.234), ("rules", 0.345))
    }
    for view in (text.summary, text.table_2, latex.table_2):
        written = " ".join(view(replace(study, **marked)).split())
        assert all(f" {p_value}" in written for p_value in (0.123, 0.234, 0.345))
        assert "Holm's correction for 4 comparisons" in written
        assert "used the test set" not in written and "used the test set" in view(moved)


def test_a_users_names_stay_text_in_markdown(study):
    name = "<script>alert(1)</script> [a](b) *c* _d_ a_b | &lt;"
    odd = {"group": name, "origin": name}
    record = study.record | {"warnings": [name], "labels": {"ranker": {"odd": name}}, **odd}
    study = replace(study, record=record, groups=[row | odd for row in study.groups])
    for page in (text.table_2(study, {"roc": name}), text.comparison_table(study)):
        assert "<" not in page and "[a]" not in page and markdown.escaped(name) in page
    assert html.unescape(re.sub(r"\\(.)", r"\1", markdown.escaped(name))) == name


def test_every_table_gives_its_origin_and_the_warnings(study, folder):
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                assert (row["origin"], row["format_version"]) == ("generated", "3")
                assert path.stem.endswith(("features", "predictions")) or WARNING in row["warnings"]
    latex_tables = latex.table_2(study).split(r"\begin{table}")[1:-1]
    for view in [text.summary(study), text.table_2(study), text.comparison_table(study)]:
        assert "Data: generated" in view and WARNING in view
    assert ["Data: generated" in one and WARNING in one for one in latex_tables] == [True] * 13


@pytest.mark.parametrize("name", [name for name in FIGURES if name != "torso"])
def test_no_figure_or_panel_can_pass_for_the_papers(study, name):
    figure = figure_of(study, name)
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
    expected = [(f"{100 * row['accuracy']:.1f}", str(row["n_features"])) for row in rows]
    assert sorted(found) == sorted(expected)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("source", ["table2.tex", "figures.tex", "paper.tex"])
def test_the_latex_compiles_alone_and_within_a_paper(study, moved, folder, tmp_path, source):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "moved.tex").write_text(latex.table_2(moved), encoding="ascii")
    paper = r"\documentclass{article}\usepackage{graphicx}\begin{document}"
    paper += r"\input{table2}\input{figures}\clearpage\input{moved}The end.\end{document}"
    (tmp_path / "paper.tex").write_text(paper, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", source]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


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
        assert re.search(r"Note:.*V2\s+3rd\s+12.3", view(replace(study, best=other)), re.S)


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
@pytest.mark.parametrize("version", [1, 2])
def test_a_study_of_an_earlier_format_can_be_shown(view, version):
    stored = bm.load_study(STORED / f"study-{version}")
    assert f"{100 * stored.best[-1]['accuracy']:.1f}" in view(stored)

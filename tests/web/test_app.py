"""The page's requests and answers, without a browser."""

import ast
import re
import tempfile
import zipfile
from io import BytesIO
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.torso.variants import simulate_variant
from bspm_misplace.web.app import create_app
from bspm_misplace.web.fields import in_page_words

HOST, TOKEN = "127.0.0.1:8123", "secret"


def client_for(table=None):
    app = create_app(TOKEN, 8123, bm.Checker(), table and ReviewSession(table))
    app.config["SERVER_NAME"] = HOST
    return app.test_client()


def signed_in(table=None):
    client = client_for(table)
    assert client.get(f"/?token={TOKEN}").status_code == 200
    return client


def upload(*paths):
    return [(BytesIO(path.read_bytes()), path.name) for path in paths]


def decide(client, rank, decision, query="", **fields):
    source = re.search(r'name="source" value="(.*?)"', client.get(f"/review/{rank}").text)[1]
    form = {"source": source.replace("&lt;", "<").replace("&gt;", ">"), "decision": decision}
    return client.post(f"/review/{rank}{query}", data=form | fields)


def test_every_address_needs_the_token(table):
    client = client_for(table)
    for rule in client.application.url_map.iter_rules():
        address = re.sub(r"<.*?>", "1", rule.rule)
        for query in ("", "?token=wrong", "?token=é"):
            assert client.get(address + query).status_code == 403, address
            assert client.post(address + query).status_code == 403, address
    assert not table.with_suffix(".review.csv").exists()


def test_the_token_sets_a_cookie_that_scripts_and_other_sites_cannot_use():
    cookie = client_for().get(f"/?token={TOKEN}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "elsewhere.example:8123"},
        {"Host": "127.0.0.1:9"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:9"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(header):
    answer = client_for().get(f"/?token={TOKEN}", headers=header)
    assert answer.status_code == 403 and "Set-Cookie" not in answer.headers


def test_a_wfdb_pair_with_a_previous_ecg_gets_checks_report_and_is_not_kept(tmp_path, monkeypatch):
    bm.write_ecg(bm.example_ecg("RA-LA"), tmp_path / "now.hea")
    bm.write_ecg(bm.example_ecg(), tmp_path / "before.edf")
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    files = {
        "ecg": upload(tmp_path / "now.dat", tmp_path / "now.hea"),
        "previous": upload(tmp_path / "before.edf"),
    }
    answer = signed_in().post("/check", data=files).json
    report = bm.check(bm.read_ecg(tmp_path / "now.hea"), bm.read_ecg(tmp_path / "before.edf"))
    source = "now.hea; previous ECG: before.edf"
    assert answer["corrected"] and answer["html"] in bm.report_html(report, source)
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("suffix", ["edf", "csv", "hea"])
def test_the_corrected_ecg_is_downloaded(tmp_path, suffix):
    bm.write_ecg(bm.example_ecg("RA-LA"), tmp_path / "ecg.edf")
    answer = signed_in().post(f"/corrected/{suffix}", data={"ecg": upload(tmp_path / "ecg.edf")})
    (tmp_path / f"ecg-corrected.{suffix}").write_bytes(answer.data)
    if suffix == "hea":
        zipfile.ZipFile(BytesIO(answer.data)).extractall(tmp_path)
    corrected = bm.read_ecg(tmp_path / f"ecg-corrected.{suffix}")
    np.testing.assert_allclose(corrected.stack(), bm.example_ecg().stack(), atol=0.005)


def test_the_page_asks_for_a_missing_rate_and_unit(tmp_path):
    header = "I,II,V1,V2,V3,V4,V5,V6"
    np.savetxt(tmp_path / "bare.csv", bm.example_ecg().stack().T, "%.3f", ",", header=header)
    client = signed_in()

    def asked(**options):
        return client.post("/check", data={"ecg": upload(tmp_path / "bare.csv"), **options}).json

    assert asked()["ask"] == "fs"
    assert asked(fs="500")["ask"] == "units" and asked(fs="500")["html"]
    assert asked(fs="500", units="mV")["ask"] is None
    assert "“Rate” must be a number" in asked(fs="fast")["error"]


def test_an_unreadable_upload_gets_one_message_and_its_name_chooses_no_path(tmp_path):
    files = {"ecg": (BytesIO(b"\x00\x01" * 99), f"../../../..{tmp_path}/escaped.bin")}
    answer = signed_in().post("/check", data=files)
    assert answer.status_code == 400 and answer.json["error"].startswith("escaped.bin: ")
    assert not list(tmp_path.iterdir())
    assert "no ECG was given" in signed_in().post("/check").json["error"]


def test_names_and_comments_stay_text(table):
    client = signed_in(table)
    for rank in (1, 2, 3):
        assert decide(client, rank, "unsure", comment='"><script>x</script>').status_code == 303
    pages = "".join(client.get(address).text for address in ("/", *(f"/review/{n}" for n in "123")))
    assert "&lt;img" in pages and "<img" not in pages
    assert "&lt;script&gt;x" in pages and "<script>x" not in pages


def test_back_reaches_a_suspect_that_its_decision_took_out_of_the_filter(table):
    client = signed_in(table)
    following = decide(client, 1, "confirmed", "?decision=unreviewed").location
    assert following.startswith("/review/2?")
    assert re.search(r'href="/review/1\?[^"]*" data-keys="b', client.get(following).text)
    assert "/review/1" not in client.get("/?decision=unreviewed").text


def test_a_wrong_review_gets_one_message_and_is_not_saved(table):
    client = signed_in(table)
    assert "V1-V9" in decide(client, 1, "confirmed", fault="V1-V9").text
    assert decide(client, 1, "perhaps").status_code == 400
    assert decide(client, 1, "confirmed", source="/etc/passwd").status_code == 409
    assert client.get("/review/99").status_code == 400
    assert client.get("/review/1?undo=V1-V9").text.count('class="problem"') == 1
    assert not list(bm.read_reviews(table))


def test_a_source_that_has_moved_gets_one_message_and_can_be_skipped(table):
    (table.parent / "ecgs").rename(table.parent / "moved")
    page = signed_in(table).get("/review/1").text
    assert page.count('class="problem"') == 1 and 'href="/review/2' in page


def test_two_servers_on_one_table_lose_no_decision(table):
    one, other = signed_in(table), signed_in(table)
    decide(one, 1, "confirmed"), decide(other, 2, "rejected"), decide(one, 3, "unsure")
    assert "1 confirmed, 1 rejected, 1 unsure" in other.get("/").text
    decide(other, 3, "withdrawn")
    assert "0 unsure" in one.get("/").text


def test_a_variant_is_reviewed_with_its_sites_and_a_declared_one_is_no_finding(tmp_path):
    posterior = simulate_variant(bm.example_ecg(), "posterior")
    bm.write_ecg(posterior, tmp_path / "ecgs" / "a.edf")
    table = bm.screen(tmp_path / "ecgs", tmp_path / "table.csv", jobs=1).table
    client = signed_in(table)
    assert "posterior (1)" in client.get("/").text
    shown = client.get("/review/1").text
    assert all(words in shown for words in ("V7", 'class="back"', "variant is not corrected"))
    decide(client, 1, "confirmed", fault="")
    assert [(r.decision, r.fault) for r in bm.read_reviews(table)] == [("confirmed", "")]

    bm.write_ecg(bm.apply_fault(posterior, "RA-LA"), tmp_path / "ecgs" / "b.edf")
    declared = bm.screen(tmp_path / "ecgs", tmp_path / "d.csv", jobs=1, variant="posterior")
    client = signed_in(declared.table)
    assert "RA-LA (1)" in client.get("/").text and "posterior" not in client.get("/").text
    assert "declared" in client.get("/review/1").text.lower()


@pytest.mark.parametrize("name", ["upload_two_ecgs.parquet", "stack.h5", "stack.zip", "stack.npy"])
@pytest.mark.parametrize("options", [{"fs": "500"}, {"fs": "500", "record": "9"}, {}])
def test_uploads_are_closed_before_their_folder_is_removed(
    data, tmp_path, monkeypatch, name, options
):
    signals = np.array([bm.example_ecg().signals[:, :3000]] * 2, "f4")
    np.save(tmp_path / "stack.npy", signals)
    with h5py.File(tmp_path / "stack.h5", "w") as file:
        file["ecgs"] = signals
    with zipfile.ZipFile(tmp_path / "stack.zip", "w") as packed:
        packed.write(tmp_path / "stack.npy", "inner.npy")
    left_open, remove = [], tempfile.TemporaryDirectory.cleanup

    def removing(folder):
        process = psutil.Process()
        held = [file.path for file in [*process.open_files(), *process.memory_maps()]]
        left_open.append([path for path in held if folder.name in path])
        remove(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", removing)
    path = data / "more-cases" / name if name.startswith("upload") else tmp_path / name
    answer = signed_in().post("/check", data={"ecg": upload(path), **options})
    assert ("error" not in answer.json) == (len(options) == 1)
    assert left_open and not any(left_open)


def test_no_flag_in_the_packages_messages_reaches_the_page():
    package = Path(bm.__file__).parent
    trees = [
        ast.parse(path.read_text(encoding="utf-8"))
        for part in ("core", "io", "beats", "report")
        for path in (package / part).rglob("*.py")
    ]
    texts = [n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)]
    flag = re.compile(r"--(fs|units|start|record|subject|layout|ics|variant)\b")
    with_flags = [text for text in texts if isinstance(text, str) and flag.search(text)]
    assert len(with_flags) > 10
    assert [text for text in map(in_page_words, with_flags) if flag.search(text)] == []
    assert in_page_words("a--fs.csv: give it with --fs HZ (fs= in Python)") == (
        "a--fs.csv: give it with the field “Rate”"
    )

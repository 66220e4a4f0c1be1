"""The page's requests and answers, without a browser."""

import re
import tempfile
import zipfile
from io import BytesIO

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.web.app import create_app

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

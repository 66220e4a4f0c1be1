"""A made-up data set in PTB-XL's layout."""

import csv

KINDS = [
    "{'NORM': 100.0, 'SR': 0.0}",
    "{'LVH': 50.0}",
    "{'IMI': 15.0}",
    "{'IMI': 15.0, 'LVH': 9.0}",
]
COLUMNS = ["ecg_id", "patient_id", "recording_date", "report", "scp_codes", "strat_fold"]


def ptbxl_folder(folder, count, rates=(100, 500), date="1990-01-{:02} 09:17:00", **dialect):
    """Three ECGs in a row, of different kinds, share a patient."""
    folder.mkdir(parents=True, exist_ok=True)
    encoding = dialect.pop("encoding", "utf-8")
    rows = [[*COLUMNS, "filename_lr", "filename_hr"]]
    for n in range(1, count + 1):
        names = [f"records100/{n:05}_lr", f"records500/{n:05}_hr"]
        rows.append([n, 1000.0 + n // 3, date.format(n % 28 + 1), "ü;\n,", KINDS[n % 4], 1, *names])
        for name in (names[rate == 500] for rate in rates):
            (folder / name).parent.mkdir(exist_ok=True)
            for suffix in (".hea", ".dat"):
                (folder / (name + suffix)).write_text(name, encoding="ascii")
    statements = [
        ["", "diagnostic_class"],
        ["NORM", "NORM"],
        ["LVH", "HYP"],
        ["IMI", "MI"],
        ["SR", ""],
    ]
    for name, table in (("ptbxl_database.csv", rows), ("scp_statements.csv", statements)):
        with (folder / name).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows(table)
    return folder

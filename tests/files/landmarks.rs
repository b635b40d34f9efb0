//! Landmark files as editors and spreadsheets save them.

use csbrm::{Error, Landmark, read_landmarks};

use crate::support::{Folder, assert_refused, saved_forms, windows_1252};

const YAML: &str = "# Entrée\nlandmarks:\n  - {id: door, x: 1.5, y: -2.0}\n  - {id: 7, x: 3.0, y: 0.25, z: 1.0}\n";
const CSV: &str = "id,x,y,z,note\ndoor,1.5,-2.0,,entrée\n7,3.0,0.25,1.0,\n";

fn expected() -> Result<Vec<Landmark>, Error> {
    Ok(vec![Landmark::new("door", [1.5, -2.0, 0.0]), Landmark::new("7", [3.0, 0.25, 1.0])])
}

fn load(name: &str, content: impl AsRef<[u8]>) -> Result<Vec<Landmark>, Error> {
    read_landmarks(Folder::new().write(name, content))
}

#[test]
fn every_encoding_and_line_end_reads_the_same() {
    for (file, text) in [("a.yaml", YAML), ("a.CSV", CSV), ("list.txt", YAML), ("table.txt", CSV)] {
        for (form, bytes) in saved_forms(text) {
            assert_eq!(load(file, bytes), expected(), "{file}, {form}");
        }
    }
}

#[test]
fn tables_read_the_same_however_they_are_laid_out() {
    for table in [
        "id;x;y;z\ndoor;1,5;-2,0;0\n7;3,000;0,250;1\n",
        "id;x;y;z\ndoor;1.5;-2;0\n7;3;0.25;1\n",
        "id\tx\ty\tz\ndoor\t1,5\t-2\t0\n7\t3\t0,25\t1\n",
        "sep=;\nid;x;y;z\ndoor;1,5;-2\n7;3;,25;1\n",
        "Survey of hall 3, \"east\",,\n,,,\n\nid,x,y,z\ndoor,1.5,-2\n\n,,,\n  \n7,3,0.25,1\n,,,\n",
        "ID,X,Y,Z\ndoor,1.5,-2,0\n7,3,0.25,1",
        " Id , X (m) , y [m] , z \n door , +1.5 , −2 , 0 \n \"7\" , 3e0 , .25 , 1. \n",
        "\"id\",\"x\",\"y\",\"z\"\n\"door\",\"1,5\",\"-2\",\"0\"\n\"7\",\"3\",\"0,25\",\"1\"\n",
        ",z,y,x,id,\n0,0,-2,1.5,door,\n1,1,0.25,3,7,\n",
        "# id,x,y,z\ndoor,1.5,-2,0\n# by the lift\n7,3,0.25,1\n",
    ] {
        assert_eq!(load("a.csv", table), expected(), "{table}");
    }
}

#[test]
fn lists_read_the_same_however_they_are_laid_out() {
    for list in [
        "- {id: door, x: 1.5, y: -2}\n- {id: '7', x: 3, y: 0.25, z: 1}\n",
        "Landmarks:\n- ID: door\n  X: 1.5\n  Y: -2\n  kind: tag\n\n- ID: 7\n  X: '3'\n  Y: 0.25\n  Z: 1\n",
        "high: &high {z: 1, x: 9}\nlandmarks: [{id: door, x: 1.5, y: -2}, {<<: *high, id: 7, x: 3, y: 0.25}]",
        r#"{"landmarks": [{"id": "door", "x": 1.5, "y": -2, "z": null}, {"id": 7, "x": 3, "y": 0.25, "z": 1}]}"#,
    ] {
        assert_eq!(load("a.yaml", list), expected(), "{list}");
    }
    assert_eq!(load("a.yaml", "landmarks: []"), Ok(vec![]));
}

#[test]
fn an_id_stays_as_it_was_written() {
    for id in ["007", "1.10", "0x1F", "1e3", "true", "no", "Tür 3", "123456789012345678901234567890"] {
        let expected = Ok(vec![Landmark::new(id, [1.0, 2.0, 0.0])]);
        assert_eq!(load("a.yaml", format!("- {{id: {id}, x: 1, y: 2}}")), expected);
        assert_eq!(load("a.csv", format!("id,x,y\n{id},1,2")), expected);
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_the_cause() {
    assert_refused(load("a.csv", windows_1252("id,x,y\na,0,0\nTür,1,2")), &["line 3", "code page", "UTF-8"]);
    assert_refused(load("a.csv", "id,x,y\na,1,5,2,5"), &["line 2", "decimal comma"]);
    assert_refused(load("a.csv", "id,x,y\na,\"1,234\",2"), &["line 2", "`1,234`", "thousands"]);
    assert_refused(load("a.csv", "id;x;y\na;1,5;2\nb;1.234;2"), &["line 2", "line 3", "one decimal mark"]);
    assert_refused(load("a.csv", "id,x (mm),y (mm)\na,1,2"), &["`x (mm)`", "metres"]);
    assert_refused(load("a.csv", "id,x,y,X\na,1,2,3"), &["twice"]);
    assert_refused(load("a.yaml", "- {id: a, x: 1,5, y: 2}"), &["landmark 1", "point"]);
    assert_refused(load("a.yaml", "- id: a\n  x: 1,5\n  y: 2"), &["`x`", "decimal point"]);
}

#[test]
fn a_fault_is_refused_with_its_place() {
    assert_refused(load("a.csv", "title\nid,x,y\n\na,1,2\n\n\na,3,4"), &["a.csv", "line 7", "already used by line 4"]);
    assert_refused(load("a.csv", "id,x,y\na,NaN,2"), &["line 2", "`x`", "finite"]);
    assert_refused(load("a.csv", "id,x,y\na,1"), &["line 2", "`y` is empty"]);
    assert_refused(load("a.csv", "id,x,y\n,1,2"), &["line 2", "id is empty"]);
    assert_refused(load("a.csv", "a,1,2\nb,3,4"), &["header", "id, x and y"]);
    assert_refused(load("a.yaml", "- {id: a, x: 1, y: 2}\n- {id: b, x: .inf, y: 2}"), &["landmark 2", "finite"]);
    assert_refused(load("a.yaml", "- {x: 1, y: 2}"), &["`id` is missing"]);
    assert_refused(load("a.yaml", "image: map.pgm"), &["list `landmarks`"]);
    assert_refused(load("a.xlsx", b"PK\x03\x04\x14\0\0\0"), &["not a text file"]);
}

#[test]
fn comments_in_any_code_page_and_pasted_spaces_change_nothing() {
    // Shift JIS, GBK and EUC-KR, with bytes that Windows-1252 has as control characters.
    for comment in [&b"\x83\x81\x83\x8d\x81\x42"[..], b"\x81\x90\x9d\x8f", b"\xc1\xd6\x7f\xbc"] {
        assert_eq!(
            load("a.yaml", [b"# ", comment, b"\n", &YAML.as_bytes()[10..], b" # ", comment].concat()),
            expected()
        );
    }
    for space in ["\u{a0}", "\u{3000}", "\u{202f}"] {
        assert_eq!(load("a.yaml", YAML.replace(' ', space)), expected(), "{space:?}");
    }
    let kept = load("a.yaml", "- {id: \"a\u{a0}# b\", x: 0, y: 0}\n- {id: hall\u{a0}3, x: 1, y: 0}").unwrap();
    assert_eq!([&*kept[0].id, &kept[1].id], ["a\u{a0}# b", "hall\u{a0}3"]);
}

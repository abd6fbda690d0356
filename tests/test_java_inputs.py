"""The forms that classes come in, and what is said when they are broken or missing."""

import os
import random
import shutil
import struct
import zipfile

import pytest
from java_support import build, facts_of, javac, jdk
from support import hornbeam_command

from hornbeam import HornbeamError
from hornbeam.frontends.java.answers import Answers
from hornbeam.frontends.java.archives import MAX_CLASS_BYTES, Zip
from hornbeam.frontends.java.bytecode import decode
from hornbeam.frontends.java.classfile import read_class
from hornbeam.frontends.java.classpath import ClassPath
from hornbeam.frontends.java.facts import Facts
from hornbeam.frontends.java.frames import Frames
from hornbeam.frontends.java.hierarchy import Hierarchy
from hornbeam.frontends.java.jimage import Image
from hornbeam.frontends.java.names import file_name
from hornbeam.frontends.java.rules import analyse
from hornbeam.frontends.java.translate import translate


def archive(path, entries, start=b""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in entries.items():
            file.writestr(name, data)
    path.write_bytes(start + path.read_bytes())
    return path


def contents(folder, prefix=""):
    return {prefix + path.name: path.read_bytes() for path in folder.glob("*.class")}


def answers_for(path, main, **options):
    facts = facts_of(path, main, **options)
    return Answers(facts, analyse(facts, contexts=False), False, False)


def refusal(*arguments, status=1, **options):
    done = hornbeam_command("java", *arguments, **options)
    assert (done.returncode, done.stdout) == (status, "") and "Traceback" not in done.stderr
    return done.stderr


def test_files_folders_jars_and_jmods_agree(tmp_path):
    folder = build("Lecture")
    manifest = {"META-INF/MANIFEST.MF": "Manifest-Version: 1.0\r\nMain-Class: Lec\r\n ture\r\n"}
    jar = archive(tmp_path / "a.jar", contents(folder) | manifest)
    jmod = archive(tmp_path / "a.jmod", contents(folder, "classes/"), b"JM\1\0")
    main = ["--main", "Lecture"]
    ways = [[folder, *main], [*folder.iterdir(), *main], [jmod, *main], [jar]]
    (text,) = {hornbeam_command("java", "calls", *way).stdout for way in ways}
    assert len(text.splitlines()) == 8


@pytest.mark.parametrize(("manifest", "expected"), [("Multi-Release: true", b"11"), ("", b"old")])
def test_multi_release_jars(tmp_path, manifest, expected):
    entries = {f"META-INF/versions/{n}/A.class": str(n) for n in (11, 9, 21)}
    entries |= {"A.class": "old", "META-INF/MANIFEST.MF": manifest}
    jar = Zip(str(archive(tmp_path / "a.jar", entries)))
    jar.choose_release(17)
    assert list(jar.entries) == ["A.class"] and jar.read("A.class")[0] == expected


def test_only_the_classes_that_are_reached_are_read(monkeypatch):
    entries, read = set(), Image.read
    monkeypatch.setattr(Image, "read", lambda self, name: entries.add(name) or read(self, name))
    hierarchy = facts_of(build("Lecture"), "Lecture").hierarchy
    needed = {each.name for each in hierarchy.ancestors("java.lang.String")}  # for the arguments
    assert entries == set(map(file_name, {*needed, "java.lang.Cloneable"}))


def test_a_jdk_of_jmods_alone(tmp_path):
    root = Image(str(jdk() / "lib/modules")).read("java/lang/Object.class")[0]
    (tmp_path / "jmods").mkdir()
    archive(tmp_path / "jmods/java.base.jmod", {"classes/java/lang/Object.class": root}, b"JM\1\0")
    assert len(answers_for(build("Lecture"), "Lecture", home=str(tmp_path)).calls()) == 8


def test_linking_and_what_is_not_modelled(tmp_path):
    sources = {
        "a/Base": "public class Base { void quiet() {} public void run() { quiet(); } }",
        "b/Heir": "public class Heir extends a.Base { void quiet() {} }",
        "b/Gone": "public class Gone { static void go() {} }",
        "b/Main": """public class Main {
            static native Object outside();
            static void caf\u00e9\U0001d465() {}
            public static void main(String[] args) throws Exception {
                new Heir().run();
                Gone.go();
                outside();
                Class.forName(args[0]);
                caf\u00e9\U0001d465();
            }
        }""",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.java").write_text(f"package {name[0]}; {text}", encoding="utf-8")
    classes = javac(tmp_path / "classes", *tmp_path.glob("*/*.java"))
    gone = archive(tmp_path / "gone.jar", {"b/Gone.class": (classes / "b/Gone.class").read_bytes()})
    (classes / "b/Gone.class").unlink()

    answers = answers_for(classes, "b.Main")
    callees = {row["callee"] for row in answers.calls()}
    assert {"a.Base.quiet()", "b.Main.caf\u00e9\U0001d465()"} <= callees
    assert "b.Heir.quiet()" not in callees  # it is in another package, so it overrides nothing
    assert [
        (r["kind"], r["what"], r["line"]) for r in answers.unmodelled() if r["in_application"]
    ] == [
        ("missing", "b.Gone", 6),
        ("native", "b.Main.outside()", None),
        ("reflection", "java.lang.Class.forName", 8),
    ]
    assert answers_for(classes, "b.Main", libraries=[gone]).counts_of_unmodelled()["missing"] == 0
    note = hornbeam_command("java", "calls", classes, "--main", "b.Main").stderr
    assert "not modelled: 1 reflective call, 1 native method, 1 missing name" in note


def test_subroutines_and_wide_instructions():
    code = bytes(
        [
            *(42, 196, 58, 1, 0),  # 0: local 256 = the first parameter
            *(168, 0, 8),  # 5: jsr 13
            *(196, 25, 1, 0, 176),  # 8: return local 256
            *(77, 43, 196, 58, 1, 0),  # 13: local 256 = the second parameter
            *(169, 2),  # 19: ret
        ]
    )
    (returned,) = Frames(decode(code, None), [], [0, 1]).operands[12]
    assert returned & 0b10


def test_every_truncation_of_a_class_file_is_refused():
    data = (build("Lecture") / "Lecture.class").read_bytes()
    for size in range(len(data)):
        with pytest.raises(HornbeamError, match=f"^A.class: error: .* truncated at byte {size}$"):
            read_class(data[:size], "A.class", True)


def test_a_damaged_class_file_is_read_or_refused():
    classes, chance = ClassPath([str(build("Language"))], [], None), random.Random(1)
    names, refused = ["Language", "Language$Pair", "Language$Crate"], 0
    for name in chance.choices(names, k=500):
        data = bytearray((build("Language") / f"{name}.class").read_bytes())
        for _ in range(chance.randint(1, 3)):
            data[chance.randrange(len(data))] = chance.choice([0, 1, 255, chance.randrange(256)])
        try:
            classes.define(damaged := read_class(bytes(data), "A.class", True))
            facts = Facts(Hierarchy(classes))
            for method in damaged.methods.values():
                translate(facts, method)
        except HornbeamError as error:
            assert ".class: error: " in str(error)
            refused += 1
    assert 50 < refused < 500


def test_a_damaged_jar_is_read_or_refused(tmp_path):
    whole, chance = (
        archive(tmp_path / "a.jar", contents(build("Lecture"))).read_bytes(),
        random.Random(2),
    )
    refused = 0
    for _ in range(1000):
        data = bytearray(whole)
        data[-chance.randint(1, 400)] = chance.choice([0, 12, 14, 255, chance.randrange(256)])
        (tmp_path / "a.jar").write_bytes(data)
        try:
            jar = Zip(str(tmp_path / "a.jar"))
            list(map(jar.read, jar.entries))
        except HornbeamError:
            refused += 1
    assert 100 < refused < 1000


def test_bad_inputs(tmp_path):
    lecture = contents(build("Lecture"))
    whole = archive(tmp_path / "whole.jar", lecture).read_bytes()
    archive(tmp_path / "inner.jar", {"A.class": lecture["Lecture.class"][:99]})
    files = {
        "cut.class": lecture["Lecture.class"][:99],
        "text.class": b"class A {}",
        "A.java": b"class A {}",
        "cut.jar": whole[:-30],
        "rotten.jar": whole[:60] + bytes(40) + whole[100:],
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    with open(tmp_path / "huge.class", "wb") as file:
        file.truncate(MAX_CLASS_BYTES + 1)
    (tmp_path / "empty").mkdir()
    for name, message in {
        "cut.class": "cut.class: error: this class file is malformed: the file is truncated",
        "text.class": "text.class: error: this is not a class file",
        "A.java": "compile it with `javac -g`",
        "cut.jar": "cut.jar: error: cannot read this as a jar or a jmod",
        "rotten.jar": r"rotten.jar!/Lecture.*class: error: cannot unpack this entry",
        "inner.jar": "inner.jar!/A.class: error: .* truncated at byte 99",
        "huge.class": "larger than the limit of 64 MB",
        "empty": "empty: error: this folder holds no class files",
        "absent": "absent: error: no such file",
    }.items():
        with pytest.raises(HornbeamError, match=message):
            facts_of(tmp_path / name, "A")
    assert refusal("calls", "cut.jar", "--main", "A", cwd=tmp_path).startswith("cut.jar: error: ")


def test_a_fault_in_a_method_names_it(tmp_path):
    data = (build("Lecture") / "Lecture.class").read_bytes()
    store = bytes([42, 43, 181])  # c.f = d
    assert data.count(store) == 1
    shutil.copytree(build("Lecture"), tmp_path, dirs_exist_ok=True)
    (tmp_path / "Lecture.class").write_bytes(data.replace(store, bytes([0, 43, 181])))
    assert refusal("calls", ".", "--main", "Lecture", cwd=tmp_path) == (
        "./Lecture.class: error: the method Lecture.n(Lecture$C,Lecture$C) is malformed: "
        "the stack runs empty at offset 2\n"
    )


def test_a_class_that_inherits_from_itself(tmp_path):
    data = (build("Lecture") / "Lecture.class").read_bytes()
    looped = data.replace(b"\0\x10java/lang/Object", struct.pack(">H", 7) + b"Lecture")
    (tmp_path / "Lecture.class").write_bytes(looped)
    with pytest.raises(HornbeamError, match="`Lecture` inherits from itself"):
        facts_of(tmp_path, "Lecture")


def test_a_missing_or_broken_jdk(tmp_path):
    command = ["calls", build("Lecture"), "--main", "Lecture"]
    bare = {**os.environ, "PATH": str(tmp_path), "JAVA_HOME": ""}
    assert "there is no JDK" in refusal(*command, env=bare)
    assert f"{tmp_path}: error: this is not a JDK" in refusal(*command, "--jdk", tmp_path)
    (tmp_path / "lib").mkdir()
    with open(jdk() / "lib/modules", "rb") as image:
        (tmp_path / "lib/modules").write_bytes(image.read(5000))
    assert "image is damaged" in refusal(*command, env=bare | {"JAVA_HOME": str(tmp_path)})


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("calls", 2, "give --main"),
        ("calls --main Lectur", 1, "did you mean `Lecture`?"),
        ("calls --main Lecture$C", 1, "has no `main` method"),
        ("calls --main Lecture --graph calls.gif", 1, "must end in"),
        ("callers --main Lecture --method Lecture.mian", 1, "did you mean `Lecture.main`?"),
        ("points-to --main Lecture --variable q", 2, "write CLASS.METHOD:NAME[:LINE]"),
        ("points-to --main Lecture --variable main:w", 1, "it has args, q, x, y, z"),
        ("points-to --main Lecture --variable main:q:1", 1, "not assigned on line 1"),
        ("alias --main Lecture --variable main:q", 2, "twice"),
    ],
)
def test_bad_questions(arguments, status, message):
    assert message in refusal(*arguments.split(), build("Lecture"), status=status)

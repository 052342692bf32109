def failures(robot):
    outcome = robot("doctor", "--json")
    failed = [line for line in outcome.json["checks"] if not line["ok"]]
    assert outcome.status == (1 if failed else 0)
    return "\n".join(f"{line['what']} => {line['cure']}" for line in failed)


def test_before_any_deploy(robot):
    outcome = robot("doctor")
    assert outcome.status == 1
    assert "ok    interpreter" in outcome.out
    assert "nothing is deployed" in outcome.out


def test_damaged_files_are_named_and_a_redeploy_cures_them(robot):
    robot.deploy()
    launcher = robot.folder / "start"
    launcher.write_bytes(launcher.read_bytes().replace(b"\n", b"\r\n"))
    (robot.folder / "current/launch").chmod(0o644)
    (robot.folder / "current/manifest.json").write_text("{}")
    found = failures(robot)
    assert "start: CRLF line endings => save it with LF" in found
    assert "current/launch: not executable => `chmod +x`" in found
    assert "manifest.json: FAILED" in found
    robot.deploy()
    left = failures(robot).splitlines()
    assert [line.partition(" =>")[0] for line in left] == ["engine: python"]  # the kernel is ARM's


def test_troubles_of_the_system(robot):
    robot.deploy()
    (robot.bin / "python3").unlink()
    (robot.bin / "brickrun").unlink()
    robot.add_tool("date", "#!/bin/sh\necho 1478193000\n")
    robot.add_tool("stat", "#!/bin/sh\necho 300 4096\n")
    found = failures(robot)
    for words in ("interpreter: none", "brickrun: missing", "disk: 1 MB", "2016-11-03", "date -s"):
        assert words in found


def test_the_devices_own_lines_are_shown(robot):
    robot.deploy()
    robot.add_tool("python3", """#!/bin/sh\necho '[[false, "battery: 6.1 V", "charge it"]]'\n""")
    assert failures(robot) == "battery: 6.1 V => charge it"

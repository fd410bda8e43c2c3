# SPDX-License-Identifier: MIT
"""Each strict rule, shown on a submission of radeonsi's that is recorded and then damaged."""

import re
from dataclasses import dataclass

import pytest
from launch import BUILD, STOP_STATUS, VOUCHED, on_radeonsi, run

S_NOP = 0xBF800000


@dataclass
class Line:
    """A packet with the registers and events that it names, or an instruction."""

    address: int
    text: str

    @property
    def words(self):
        return [int(word, 16) for word in self.text.partition("\n")[0].split()[1:]]


class Recording:
    def __init__(self, folder, scene):
        trace = folder / "trace"
        result = on_radeonsi(
            BUILD / "scenes", scene, GPU_MODEL_RECORD=folder, GPU_MODEL_TRACE=trace
        )
        assert result.returncode == 0, result.stderr

        parts = re.split(r"^submission \d+\n", trace.read_text(), flags=re.M)
        number = max(range(len(parts)), key=lambda i: len(re.findall(" D(RAW|ISPATCH)_", parts[i])))
        self.path = folder / f"{number}.recording"
        found = re.findall(r"^ *(0x\w+) (.*(?:\n   \w.*)*)", parts[number], flags=re.M)
        self.lines = [Line(int(address, 16), text) for address, text in found]

    def find(self, pattern, after=""):
        start = next(i for i, line in enumerate(self.lines) if re.search(after, line.text))
        lines = [line for line in self.lines[start:] if re.search(pattern, line.text)]
        assert lines, f"the submission has no {pattern}"
        return lines

    def replay(self, damage, **settings):
        words = [str(word) for step in damage for word in step]
        return run(BUILD / "replay", self.path, *words, **settings)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    made = {}

    def recording_of(scene):
        if scene not in made:
            made[scene] = Recording(tmp_path_factory.mktemp(scene), scene)
            whole = made[scene].replay([])
            assert (whole.returncode, whole.stderr) == (0, "")
        return made[scene]

    return recording_of


def drop(pattern, after=""):
    return lambda r: [("drop-packet", line.address) for line in r.find(pattern, after)]


def change(pattern, word, how, after=""):
    """Word 1 is the first after the header."""
    return lambda r: [
        ("set-dword", line.address + 4 * word, how(line.words[word - 1]))
        for line in r.find(pattern, after)
    ]


def clear_bit(pattern, bit, after=""):
    return change(pattern, 1, lambda value: value & ~(1 << bit), after)


def overwrite(pattern, value, after=""):
    return lambda r: [("set-dword", line.address, value) for line in r.find(pattern, after)]


def drop_buffer(pattern, address_of):
    return lambda r: [("drop-buffer", address_of(r.find(pattern)[-1]))]


def set_field(register, keep, bits):
    def damage(recording):
        steps = []
        for line in recording.find(rf"\n   {register} ="):
            word = re.findall(r"\n   (\w+)", line.text).index(register) + 2
            steps.append(("set-dword", line.address + 4 * word, line.words[word - 1] & keep | bits))
        return steps

    return damage


DRAW = "^DRAW_"
WAITS = "PARTIAL_FLUSH|^RELEASE_MEM|^WAIT_REG_MEM"
TCL1, TC, KCACHE, ICACHE = 22, 23, 27, 29

# fmt: off
DAMAGES = {
    "colour flush": ("color-texture", drop("^RELEASE_MEM|^WAIT_REG_MEM", DRAW),
        "unflushed: a pixel shader reads .* the colour block wrote at dword .* flushes CB"),
    "wait for the colour flush": ("color-texture", drop("^WAIT_REG_MEM", DRAW),
        "unflushed: a pixel shader reads .* flushes CB"),
    "event that is waited for": ("color-texture", drop("^RELEASE_MEM"),
        "hang: the wait .* never ends"),
    "depth flush": ("depth-texture", change("^RELEASE_MEM", 1, lambda word: word & ~0x3F | 45),
        "unflushed: a pixel shader reads .* the depth block wrote .* flushes DB"),
    "vector cache": ("color-texture", clear_bit("^ACQUIRE_MEM", TCL1, DRAW),
        "unflushed: a pixel shader reads .* vector cache .* after the wait"),
    "L2 after samples": ("samples", clear_bit("^RELEASE_MEM", 17, DRAW),
        "unflushed: a pixel shader reads .* the colour block wrote .* L2"),
    "scalar cache": ("stored-uniforms", clear_bit("^ACQUIRE_MEM", KCACHE, DRAW),
        "unflushed: a pixel shader reads .* scalar cache"),
    "instruction cache at the start": ("color-texture", clear_bit("^ACQUIRE_MEM", ICACHE),
        "unflushed: .* the CPU may have written: .* instruction cache"),
    "L2 at the start": ("copied-vertices", clear_bit("^ACQUIRE_MEM", TC),
        "unflushed: .* the CPU may have written: .* L2"),
    "wait for pixel shaders": ("stored-uniforms", drop(WAITS),
        "unflushed: a pixel shader reads .* PS_PARTIAL_FLUSH is missing"),
    "wait for compute shaders": ("computed-records", drop("CS_PARTIAL_FLUSH"),
        "unflushed: the command processor reads .* CS_PARTIAL_FLUSH is missing"),
    "wait for the prefetch parser": ("computed-records", drop("^PFP_SYNC_ME"),
        "unflushed: the command processor reads .* PFP_SYNC_ME is missing"),
    "wait for stream-out": ("captured-vertices", drop("PARTIAL_FLUSH"),
        "unflushed: a vertex or geometry shader reads .* VS_PARTIAL_FLUSH is missing"),
    "stream-out flush": ("captured-vertices", drop("SO_VGTSTREAMOUT_FLUSH|^WAIT_REG_MEM 0x3 "),
        "unflushed: .* SO_VGTSTREAMOUT_FLUSH is missing"),
    "wait for DMA": ("copied-vertices", clear_bit("^DMA_DATA", 31),
        "unflushed: a vertex or geometry shader reads .* CP DMA wrote .* CP_SYNC is missing"),
    "wait before overwriting": ("copied-vertices", drop(WAITS),
        "unflushed: CP DMA writes .* a vertex or geometry shader read at dword"),
    "flush for another format": ("two-formats", drop("^RELEASE_MEM|^WAIT_REG_MEM", DRAW),
        "unflushed: the colou?r target at .* gets another format"),
    "sample locations": ("sample-locations",
        change("DB_DEPTH_CONTROL", 1, lambda word: 0x2FE, DRAW),
        "unflushed: the depth target at .* gets other sample locations"),
    "second source with a maximum": ("second-source", set_field("CB_BLEND0_CONTROL", ~0, 3 << 5),
        "hang: the chip cannot blend a second source"),

    "buffer of records": ("computed-records",
        drop_buffer("^SET_BASE", lambda line: line.words[1] | line.words[2] << 32),
        "outside: .* in no buffer of this submission"),
    "buffer of shaders": ("color-texture",
        drop_buffer("^pixel: s_endpgm", lambda line: line.address),
        "outside: .* in no buffer of this submission"),
    "allocated VGPRs": ("captured-vertices", set_field("SPI_SHADER_PGM_RSRC1_VS", ~0x3F, 0),
        r"outside: v\d+ is used, and the wave has 4 VGPRs"),
    "allocated LDS": ("computed-records", set_field("COMPUTE_PGM_RSRC2", ~0xFF8000, 0),
        "outside: .* 0 bytes of LDS"),

    "primitive type": ("color-texture", drop("VGT_PRIMITIVE_TYPE"),
        "unset: VGT_PRIMITIVE_TYPE is needed"),
    "shader address": ("color-texture", drop("SPI_SHADER_PGM_LO_PS"),
        "unset: SPI_SHADER_PGM_.*_PS is needed"),
    "user SGPR": ("color-texture", drop("SPI_SHADER_USER_DATA_PS"),
        r"unset: s\d+ is read, .* SPI_SHADER_USER_DATA_PS_\d+ .* pixel shader: s_\w+ at"),
    "default registers": ("color-texture", drop("^CLEAR_STATE"), r"unset: \w+ is needed"),
    "index type": ("computed-records", drop("VGT_INDEX_TYPE"), "unset: VGT_INDEX_TYPE is needed"),
    "base of records": ("computed-records", drop("^SET_BASE"), "unset: SET_BASE is needed"),
    "base of indices": ("computed-records", drop("^INDEX_BASE"), "unset: INDEX_BASE is needed"),

    "wait for a texel": ("color-texture", overwrite("s_waitcnt", S_NOP, "image_load"),
        r"unwaited: v\d+ is read before s_waitcnt vmcnt"),
    "wait for a descriptor": ("color-texture", overwrite("pixel: s_waitcnt", S_NOP),
        r"unwaited: s\d+ is read before s_waitcnt lgkmcnt"),
    "wait for LDS": ("computed-records", overwrite("s_waitcnt", S_NOP, "ds_read"),
        r"unwaited: v\d+ is read before s_waitcnt lgkmcnt"),
    # The end of the shader becomes v_mov_b32 v0, 0.
    "wait for an export": ("color-texture", overwrite("pixel: s_endpgm", 0x7E000280),
        "unwaited: v0 is overwritten before s_waitcnt expcnt"),

    "packet": ("color-texture", overwrite(DRAW, 0xC001F000), "unknown: .*opcode 0xf0"),
    "bits of a packet": ("color-texture", change("^EVENT_WRITE", 1, lambda word: word | 1 << 20),
        "unknown: word 1 of the packet has bits 0x100000"),
    "register": ("color-texture", change("^SET_CONTEXT_REG", 1, lambda word: 0x3F0),
        "unknown: there is no register at 0x28fc0"),
    "field": ("color-texture", set_field("CB_COLOR_CONTROL", ~0, 1 << 31),
        "unknown: CB_COLOR_CONTROL = .* in no field"),
    "compression": ("color-texture", set_field("CB_COLOR0_INFO", ~0, 1 << 28),
        "unknown: CB_COLOR0_INFO.DCC_ENABLE = 1 is not modelled"),
    "opcode": ("color-texture", overwrite("pixel: s_endpgm", 0xBFFF0000),
        "unknown: the instruction 0xbfff0000"),
}
# fmt: on


@pytest.mark.parametrize("name", DAMAGES)
def test_damage_is_caught(record, name):
    scene, damage, message = DAMAGES[name]
    recording = record(scene)
    result = recording.replay(damage(recording))
    assert result.returncode == STOP_STATUS
    assert re.match(f"gpu model: {message}", result.stderr)
    assert re.search(r"\[submission 1, dword \d+: [\w ]+ at 0x\w+.*\]\n$", result.stderr)


@pytest.mark.parametrize(
    "feature",
    [
        "packet DRAW_INDEX_INDIRECT_MULTI",
        "packet DRAW_INDEX_INDIRECT_MULTI.COUNT_INDIRECT_ENABLE = 0",
        "opcode s_endpgm",
        "register VGT_INDEX_TYPE",
        "field VGT_PRIMITIVE_TYPE.PRIM_TYPE = DI_PT_TRILIST",
    ],
)
def test_what_is_not_vouched_for_is_refused(record, tmp_path, feature):
    recording = record("computed-records")
    assert recording.replay([], GPU_MODEL_VOUCHED=VOUCHED).returncode == 0

    shorter = tmp_path / "vouched.txt"
    shorter.write_text(VOUCHED.read_text().replace(f"\n{feature}\n", "\n"))
    result = recording.replay([], GPU_MODEL_VOUCHED=shorter)
    assert result.returncode == STOP_STATUS
    assert result.stderr.startswith(f"gpu model: unvouched: '{feature}'")


def test_registers_are_dumped_at_each_draw(record, tmp_path):
    dump = tmp_path / "registers.txt"
    record("computed-records").replay([], GPU_MODEL_REGISTERS=dump)
    dispatch, draw = re.split(r"\n(?=\w)", dump.read_text())
    assert dispatch.startswith("DISPATCH_DIRECT: submission 1, dword ")
    assert "\n   COMPUTE_NUM_THREAD_X NUM_THREAD_FULL=0xa " in dispatch
    assert draw.startswith("DRAW_INDEX_INDIRECT_MULTI: ")
    assert "\n   VGT_INDEX_TYPE INDEX_TYPE=VGT_INDEX_32 " in draw


def test_a_recording_of_another_version_is_refused(record, tmp_path):
    other = tmp_path / "other.recording"
    other.write_bytes(record("samples").path.read_bytes().replace(b"version 1", b"version 0", 1))
    result = run(BUILD / "replay", other)
    assert result.returncode == 2
    assert "this version" in result.stderr

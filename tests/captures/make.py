#!/usr/bin/env python3
"""Writes the captures in this folder. TCAP, MAP and SCCP are encoded by pycrate, so that the
project's decoders are tested against an encoder that shares nothing with them.

    pip install pycrate && python3 tests/captures/make.py
"""

import struct
from pathlib import Path

from pycrate_asn1dir import TCAP_MAPv2v3
from pycrate_asn1rt.codecs import ASN1CodecBER
from pycrate_mobile import SCCP

BEGAN = 1_767_607_200  # 2026-01-05T10:00:00Z
HLR, MSC = "593990000900", "593990000901"
HONEST, OTHER, SPAMMER = "447700900100", "12025550142", "61491570110"
TEXT = "the text that must never be stored"


def bcd(digits):
    digits += "f" * (len(digits) % 2)
    return bytes.fromhex("".join(digits[i + 1] + digits[i] for i in range(0, len(digits), 2)))


def address(digits):
    return b"\x91" + bcd(digits)


def number(n):
    return f"5939900000{n:02}"


def imsi(n):
    return f"7400100000000{n:02}"


def deliver(sender, padding=0):
    if sender.isdigit():
        origin = bytes([len(sender)]) + address(sender)
    else:
        packed = sum(ord(letter) << 7 * place for place, letter in enumerate(sender))
        nibbles = -(-7 * len(sender) // 4)
        origin = bytes([nibbles, 0xD0]) + packed.to_bytes((nibbles + 1) // 2, "little")
    text = TEXT.encode().ljust(padding)
    return b"\x04" + origin + b"\x00\x04" + bcd("26010510000000") + bytes([len(text)]) + text


# TCAP and MAP

def tcap(kind, otid=None, dtid=None, context=None, components=(), indefinite=False):
    body = {name: struct.pack(">I", tid) for name, tid in [("otid", otid), ("dtid", dtid)] if tid is not None}
    if context:
        pdu = {"application-context-name": (0, 4, 0, 0, 1, 0, *context)}
        if kind != "begin":
            pdu |= {"result": int(kind == "abort"), "result-source-diagnostic": ("dialogue-service-user", 2 * (kind == "abort"))}
        choice = "dialogueRequest" if kind == "begin" else "dialogueResponse"
        portion = {"direct-reference": (0, 0, 17, 773, 1, 1, 1), "encoding": ("single-ASN1-type", ("DialoguePDU", (choice, pdu)))}
        body |= {"reason": ("u-abortCause", portion)} if kind == "abort" else {"dialoguePortion": portion}
    if components:
        body["components"] = list(components)
    ASN1CodecBER.ENC_LUNDEF = indefinite
    message = TCAP_MAPv2v3.TCAP_MAP_Messages.TCAP_MAP_Message
    message.set_val((kind, body))
    return message.to_ber()


def invoke(code, name, argument, invoke_id=1):
    return "basicROS", ("invoke", {"invokeId": ("present", invoke_id), "opcode": ("local", code), "argument": (name, argument)})


def query(n, smsc, **more):
    return invoke(45, "RoutingInfoForSM-Arg", {"msisdn": address(number(n)), "sm-RP-PRI": True, "serviceCentreAddress": address(smsc), **more})


def route(n, **location):
    result = {"imsi": bcd(imsi(n)), "locationInfoWithLMSI": {"networkNode-Number": address(MSC), **location}}
    answer = {"opcode": ("local", 45), "result": ("RoutingInfoForSM-Res", result)}
    return "basicROS", ("returnResult", {"invokeId": ("present", 1), "result": answer})


def forward(code, to, origin, tpdu, invoke_id=1, **more):
    name = {44: "MT-ForwardSM-Arg", 46: "MO-ForwardSM-Arg"}[code]
    return invoke(code, name, {"sm-RP-DA": to, "sm-RP-OA": origin, "sm-RP-UI": tpdu, **more}, invoke_id)


def delivery(code, n, smsc, sender, padding=0, **more):
    return forward(code, ("imsi", bcd(imsi(n))), ("serviceCentreAddressOA", address(smsc)), deliver(sender, padding), **more)


# SCCP

def sccp(calling, called, data, kind=SCCP.SCCPUnitData, **fields):
    message = kind(val=fields)
    for name, digits, ssn in [("CalledPartyAddr", called, 6), ("CallingPartyAddr", calling, 8)]:
        party = message[name]["Value"]
        party["AddrInd"].set_val({"RoutingInd": 0, "GTInd": 4, "SSNInd": 1, "PCInd": 0})
        party["SSN"].set_val(ssn)
        title = party["GT"].get_alt()
        title["NAI"].set_val(4)
        title["NumberingPlan"].set_val(1)
        title.set_addr_bcd(digits)
    message["Data"]["Value"].set_val(data)
    return message.to_bytes()


def segments(calling, called, data, size=90):
    pieces = [data[at:at + size] for at in range(0, len(data), size)]
    for index, piece in enumerate(pieces):
        message = bytearray(sccp(calling, called, piece, SCCP.SCCPExtUnitData, HopCounter=15))
        length_at = 5 + message[5]
        message = message[:length_at] + bytes([len(piece)]) + piece
        message[6] = len(message) - 6
        yield bytes(message) + bytes([0x10, 4, 0x80 * (index == 0) | 0x40 | len(pieces) - 1 - index, 1, 2, 3, 0])


def ansi_sccp(calling, called, data):
    to, origin = (bytes([0x89, ssn, 9]) + bcd(digits) for ssn, digits in [(10, called), (8, calling)])
    return bytes([9, 0, 3, 3 + len(to), 3 + len(to) + len(origin), len(to), *to, len(origin), *origin, len(data)]) + data


# The layers below

def parameter(tag, value):
    return struct.pack(">HH", tag, 4 + len(value)) + value + bytes(-len(value) % 4)


def sigtran(kind, body):
    return struct.pack(">BBBBI", 1, 0, kind, 1, 8 + len(body)) + body


def mtp3(payload, service=3, opc=1, dpc=2, ansi=False):
    label = dpc.to_bytes(3, "little") + opc.to_bytes(3, "little") + b"\x09" if ansi else struct.pack("<I", dpc | opc << 14)
    return bytes([0x80 | service]) + label + payload


def m3ua(payload, service=3, opc=1, dpc=2):
    return 3, sigtran(1, parameter(6, bytes(4)) + parameter(0x210, struct.pack(">IIBBBB", opc, dpc, service, 2, 0, 0) + payload))


def m2ua(unit):
    return 2, sigtran(6, parameter(1, bytes(4)) + parameter(0x300, unit))


def m2pa(unit):
    return 5, sigtran(11, bytes(9) + unit)


def mtp2(unit):
    return bytes([0x80, 0x80, min(len(unit), 63)]) + unit


class Capture:
    """Frames with every checksum left at zero."""

    def __init__(self):
        self.frames, self.tsn, self.clock = [], 0, 0.0

    def add(self, link, frame, after=0.25):
        self.clock += after
        self.frames.append((link, round((BEGAN + self.clock) * 1e6), frame))

    def send(self, *messages, link=1, vlan=False, ipv6=False, after=0.25, flags=3):
        sctp = struct.pack(">HHII", 2905, 2905, 1, 0) + struct.pack(">BBHIIHH", 3, 0, 16, 0, 0, 0, 0)
        for protocol, message in messages:
            self.tsn += 1
            sctp += parameter(flags, struct.pack(">IHHI", self.tsn, 0, 0, protocol) + message)
        if ipv6:
            kind, packet = 0x86DD, struct.pack(">IHBB", 6 << 28, len(sctp), 132, 64) + (bytes(15) + b"\x01") * 2 + sctp
        else:
            kind, packet = 0x0800, struct.pack(">BBHIBBH", 0x45, 0, 20 + len(sctp), 0, 64, 132, 0) + bytes([127, 0, 0, 1] * 2) + sctp
        header = {
            1: bytes(12) + b"\x81\x00\x00\x07" * vlan + struct.pack(">H", kind),
            113: struct.pack(">HHH8xH", 0, 1, 6, kind),
            276: struct.pack(">HHIHBB8x", kind, 0, 1, 1, 0, 6),
        }[link]
        self.add(link, header + packet, after)

    def pcap(self, name, order="<"):
        head = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, self.frames[0][0])
        packets = (struct.pack(order + "IIII", *divmod(at, 10**6), len(frame), len(frame)) + frame for _, at, frame in self.frames)
        (Path(__file__).parent / name).write_bytes(head + b"".join(packets))

    def pcapng(self, name):
        def block(kind, body):
            body += bytes(-len(body) % 4)
            return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

        links = sorted({link for link, _, _ in self.frames})
        blocks = [block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
        blocks += [block(1, struct.pack("<HHIHHB3xI", link, 0, 65535, 9, 1, 9, 0)) for link in links]
        for link, at, frame in self.frames:
            blocks.append(block(6, struct.pack("<IIIII", links.index(link), *divmod(at * 1000, 2**32), len(frame), len(frame)) + frame))
        (Path(__file__).parent / name).write_bytes(b"".join(blocks))


def honest_sms():
    """Every quirk of a running network, and nothing wrong."""
    capture = Capture()

    def ask(tid, n, context, wrap=m3ua, location=None, more=None, indefinite=False, **how):
        capture.send(wrap(sccp(HONEST, number(n), tcap("begin", tid, None, context, [query(n, HONEST, **more or {})], indefinite))), **how)
        capture.send(wrap(sccp(HLR, HONEST, tcap("end", None, tid, context, [route(n, **location or {})], indefinite))), **how)

    def to_msc(*arguments, **how):
        return sccp(HONEST, MSC, tcap(*arguments, **how))

    # Its query came before the capture began.
    capture.send(m3ua(sccp(OTHER, MSC, tcap("begin", 1, None, (25, 3), [delivery(44, 1, OTHER, "Early")]))))
    # Version 3, with one query for three deliveries over two minutes.
    ask(2, 2, (20, 3), more={"gprsSupportIndicator": 0, "sm-RP-MTI": 0})
    for tid in (3, 4, 5):
        capture.send(m3ua(to_msc("begin", tid, None, (25, 3), [delivery(44, 2, HONEST, "MyBank")])), after=40, vlan=True)
    # Version 2 over M2PA, where 46 is MT; version 1 over M2UA, with no dialogue portion.
    ask(6, 3, (20, 2), lambda message: m2pa(mtp3(message)), link=113)
    capture.send(m2pa(mtp3(to_msc("begin", 7, None, (25, 2), [delivery(46, 3, HONEST, "447700900123")]))), link=113)
    ask(8, 4, None, lambda message: m2ua(mtp3(message)), link=276, ipv6=True)
    capture.send(m2ua(mtp3(to_msc("begin", 9, None, None, [delivery(46, 4, HONEST, "447700900124")]))), link=276)
    # A handshake, in which both ends chose one id; two parts, the second with no addresses.
    ask(10, 5, (20, 3))
    capture.send(m3ua(to_msc("begin", 11, None, (25, 3))))
    capture.send(m3ua(sccp(MSC, HONEST, tcap("continue", 11, 11, (25, 3)))))
    capture.send(m3ua(to_msc("continue", 11, 11, None, [delivery(44, 5, HONEST, "Parts", moreMessagesToSend=0)])))
    capture.send(m3ua(to_msc("continue", 11, 11, None, [forward(44, ("noSM-RP-DA", 0), ("noSM-RP-OA", 0), deliver("Parts"), 2)])))
    # Indefinite lengths, and an LMSI in place of the IMSI.
    ask(12, 6, (20, 3), location={"lmsi": b"\x00\x00\x00\x06"}, indefinite=True)
    by_lmsi = forward(44, ("lmsi", b"\x00\x00\x00\x06"), ("serviceCentreAddressOA", address(HONEST)), deliver("Local"))
    capture.send(m3ua(to_msc("begin", 13, None, (25, 3), [by_lmsi], True)))
    # XUDT segments, two of them bundled in one packet; then the message comes back as a UDTS.
    ask(14, 7, (20, 3))
    first, *rest = segments(HONEST, MSC, tcap("begin", 15, None, (25, 3), [delivery(44, 7, HONEST, "Long", 140)]))
    capture.send(m3ua(first))
    capture.send(*map(m3ua, rest))
    capture.send(m3ua(sccp(MSC, HONEST, tcap("begin", 16, None, (25, 3), [delivery(44, 7, HONEST, "Back")]), SCCP.SCCPUnitDataService)))
    # An Abort offers version 2; an unknown subscriber; an MO message; plain MTP2.
    capture.send(m3ua(sccp(HONEST, number(8), tcap("begin", 17, None, (20, 3), [query(8, HONEST)]))))
    capture.send(m3ua(sccp(HLR, HONEST, tcap("abort", None, 17, (20, 2)))))
    ask(18, 8, (20, 2))
    capture.send(m3ua(sccp(HONEST, number(9), tcap("begin", 19, None, (20, 3), [query(9, HONEST)]))))
    unknown = "basicROS", ("returnError", {"invokeId": ("present", 1), "errcode": ("local", 1)})
    capture.send(m3ua(sccp(HLR, HONEST, tcap("end", None, 19, (20, 3), [unknown]))))
    submit = b"\x01\x00\x0c" + address(number(2)) + b"\x00\x04" + bytes([len(TEXT)]) + TEXT.encode()
    submission = forward(46, ("serviceCentreAddressDA", address(HONEST)), ("msisdn", address(number(1))), submit)
    capture.send(m3ua(sccp(MSC, HONEST, tcap("begin", 20, None, (21, 3), [submission]))))
    capture.add(140, mtp2(mtp3(to_msc("begin", 21, None, (25, 2), [delivery(46, 8, HONEST, "Wire")]))))
    capture.add(1, bytes(12) + b"\x08\x06" + bytes(28))
    capture.pcapng("honest-sms.pcapng")


def spoofed_sms():
    capture = Capture()
    capture.send(m3ua(sccp(SPAMMER, number(1), tcap("begin", 1, None, (20, 3), [query(1, SPAMMER)]))))
    capture.send(m3ua(sccp(HLR, SPAMMER, tcap("end", None, 1, (20, 3), [route(1)]))))
    capture.send(m3ua(sccp(HONEST, MSC, tcap("begin", 2, None, (25, 3), [delivery(44, 1, HONEST, "Prize")]))), after=300)
    capture.send(m3ua(sccp(OTHER, MSC, tcap("begin", 3, None, (25, 3), [delivery(44, 2, OTHER, "Unasked")]))), after=3600)
    capture.pcap("spoofed-sms.pcap", ">")


def isup(circuit, kind, fixed=b"", mandatory=(), optional=b""):
    pointers, body = [], b""
    for index, value in enumerate(mandatory):
        pointers.append(len(mandatory) + 1 - index + len(body))
        body += bytes([len(value)]) + value
    pointers.append(1 + len(body) if optional else 0)
    return struct.pack("<HB", circuit, kind) + fixed + bytes(pointers) + body + optional + b"\x00" * bool(optional)


def calls_and_failures(name, ansi):
    capture = Capture()

    def party(digits, nature, second):
        return bytes([0x80 * (len(digits) % 2) | nature, second]) + bcd(digits + "0" * (len(digits) % 2))

    def send(message, service=5, back=False, after=0.25):
        unit = mtp3(message, service, *((2, 1) if back else (1, 2)), ansi)
        capture.send(m2ua(unit), after=after) if ansi else capture.add(140, mtp2(unit), after)

    def iam(circuit, caller, callee, nature):
        calling = party(caller, 3, 0x13)
        fixed, service = (b"\x00\x20\x01\x0a", [b"\x90\x90\xa2"]) if ansi else (b"\x00\x20\x01\x0a\x03", [])
        send(isup(circuit, 1, fixed, service + [party(callee, nature, 0x10)], bytes([10, len(calling)]) + calling))

    send(isup(9, 12, mandatory=[b"\x80\x90"]))
    iam(1, "990000001", "34612345678", 4)
    iam(2, "990000002", "980000001", 3)
    send(isup(1, 6, b"\x16\x14"), back=True)
    send(isup(2, 12, mandatory=[b"\x80\x91"]), back=True)
    send(isup(1, 9), back=True, after=4)
    send(isup(1, 12, mandatory=[b"\x80\x90"]), after=61)
    iam(1, "990000003", "980000002", 3)

    def tlv(tag, value):
        return bytes.fromhex(tag) + bytes([len(value)]) + value

    def transaction(tid, operation, parameters, result=b""):
        mobile = tlv("89", bytes.fromhex("e69fffff")) + tlv("88", bcd("0990000004"))
        request = tlv("e9", tlv("cf", b"\x01") + tlv("d1", bytes([9, operation])) + tlv("f2", mobile + parameters))
        for back, package, component in [(False, "e2", request), (True, "e4", tlv("ea", tlv("cf", b"\x01") + tlv("f2", result)))]:
            data, ends = tlv(package, tlv("c7", struct.pack(">I", tid)) + tlv("e8", component)), [MSC, HLR][::-1 if back else 1]
            send(ansi_sccp(*ends, data) if ansi else sccp(*ends, data), 3, back)

    access = tlv("9f22", b"\x04") + tlv("9f31", b"\x1f")
    transaction(1, 28, tlv("95", b"\x00\x01\x01") + access, tlv("9f32", b"\x05"))
    transaction(2, 28, tlv("95", b"\x00\x01\x01") + access, tlv("9f2e", TEXT.encode()[:16]))
    transaction(3, 30, tlv("9f2c", b"\x07") + access)
    transaction(4, 40, tlv("9f31", b"\x1f") + tlv("9f811c", b"\x04") + tlv("9f7c", b"\x01"))
    transaction(5, 40, tlv("9f31", b"\x1f") + tlv("9f811c", b"\x03") + tlv("9f7c", b"\x03"))
    capture.pcap(name)


honest_sms()
spoofed_sms()
calls_and_failures("itu.pcap", ansi=False)
calls_and_failures("ansi.pcap", ansi=True)

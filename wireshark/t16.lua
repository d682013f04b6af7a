-- Decodes the captures of `t16 run --pcap`: Dynabus packets; CI packets and Ethernet frames of type
-- 60-07, through PPD and SCS to the directory, MSCP, the connection manager and the lock manager; and
-- the loading of satellites by MOP. See docs/captures.md.

-- A protocol, with its fields in `.f`. Each row is a name, a title, a type, and then the base, the
-- names of its values and the mask.
local function layer(name, title, rows)
    local proto, f, list = Proto(name, title), {}, {}
    for _, row in ipairs(rows) do
        local key, label, kind = row[1], row[2], row[3]
        f[key] = ProtoField[kind](name .. "." .. key, label, row[4], row[5], row[6])
        list[#list + 1] = f[key]
    end
    proto.fields = list
    return { proto = proto, f = f }
end

local DEC, HEX, OCT = base.DEC, base.HEX, base.OCT

-- Adds fields that lie end to end from `at`, each a name and a size, for as long as they fit.
-- A size alone is skipped. Numbers have their low byte first, unless `add` is "add".
local function row(tree, it, tvb, at, fields, add)
    for _, field in ipairs(fields) do
        local size = field[2] or field[1]
        if at + size > tvb:len() then return end
        if field[2] then tree[add or "add_le"](tree, it.f[field[1]], tvb(at, size)) end
        at = at + size
    end
end

local function summarise(pinfo, protocol, text)
    pinfo.cols.protocol = protocol
    pinfo.cols.info = text
end

local function named(names, value)
    return names[value] or ("type " .. value)
end

local function text_at(tvb, at, size)
    return (tvb(at, size):string():gsub("%s+$", ""))
end

local function rest(tvb, at)
    return tvb:len() > at and tvb(at):tvb() or nil
end

-- What earlier packets have shown, and what was made of each packet when it was first read.
local connections, routes, verdicts

local function first_reading(pinfo, judge)
    if not pinfo.visited then verdicts[pinfo.number] = judge() end
    return verdicts[pinfo.number]
end

---------------------------------------------------------------------------------------- MSCP

local MSCP_OPCODES = {
    [1] = "ABORT", [2] = "GET COMMAND STATUS", [3] = "GET UNIT STATUS",
    [4] = "SET CONTROLLER CHARACTERISTICS", [8] = "AVAILABLE", [9] = "ONLINE",
    [10] = "SET UNIT CHARACTERISTICS", [11] = "DETERMINE ACCESS PATHS", [16] = "ACCESS",
    [18] = "ERASE", [19] = "FLUSH", [33] = "READ", [34] = "WRITE",
    [64] = "AVAILABLE attention", [67] = "SHADOW attention",
}
local MSCP_STATUSES = {
    [0] = "success", "invalid command", "aborted", "offline", "available", "media format",
    "write protected", "compare error", "data error", "host buffer", "controller error",
    "drive error",
}
local MEMBERS = { [0] = "up", "down", "copying", "merging", "absent" }

local mscp = layer("mscp", "Mass Storage Control Protocol", {
    { "reference", "Reference", "uint32" }, { "unit", "Unit", "uint16" },
    { "opcode", "Opcode", "uint8", DEC, MSCP_OPCODES, 0x7F },
    { "is_end", "End message", "bool", 8, nil, 0x80 },
    { "modifiers", "Modifiers", "uint16", HEX },
    { "status", "Status", "uint16", DEC, MSCP_STATUSES, 0x1F },
    { "reason", "Reason", "uint16", HEX, nil, 0xFFE0 },
    { "bytes", "Byte count", "uint32" }, { "offset", "Buffer offset", "uint32" },
    { "index", "Buffer index", "uint16" }, { "key", "Buffer key", "uint16" },
    { "connection", "Connection", "uint32", HEX }, { "block", "Block", "uint32" },
    { "subject", "Command in question", "uint32" }, { "version", "Version", "uint16" },
    { "flags", "Flags", "uint16", HEX }, { "timeout", "Time-out in seconds", "uint16" },
    { "name", "Unit name", "string" }, { "media", "Media", "uint32", HEX },
    { "primary", "First member", "uint8", DEC, MEMBERS },
    { "mirror", "Second member", "uint8", DEC, MEMBERS }, { "blocks", "Blocks", "uint32" },
})

local MSCP_TRANSFER = { { "bytes", 4 }, { "offset", 4 }, { "index", 2 }, { "key", 2 },
                        { "connection", 4 }, { "block", 4 } }
local MSCP_UNIT = { { 2 }, { "flags", 2 }, { 4 }, { "name", 8 }, { "media", 4 }, { 2 },
                    { "primary", 1 }, { "mirror", 1 } }
local MSCP_BODIES = {
    [1] = { { "subject", 4 } }, [2] = { { "subject", 4 } },
    [4] = { { "version", 2 }, { "flags", 2 }, { "timeout", 2 } },
    [16] = MSCP_TRANSFER, [18] = MSCP_TRANSFER, [33] = MSCP_TRANSFER, [34] = MSCP_TRANSFER,
    [64] = MSCP_UNIT, [67] = MSCP_UNIT,
    [0x83] = MSCP_UNIT, [0x89] = MSCP_UNIT, [0x8A] = MSCP_UNIT,
}

local function dissect_mscp(tvb, pinfo, root)
    if tvb:len() < 12 then return end
    local tree, f = root:add(mscp.proto, tvb()), mscp.f
    local code = tvb(8, 1):uint()
    local opcode, is_end = code % 0x80, code >= 0x80
    row(tree, mscp, tvb, 0, { { "reference", 4 }, { "unit", 2 }, { 2 }, { "opcode", 1 } })
    tree:add(f.is_end, tvb(8, 1))
    tree:add_le(is_end and f.status or f.modifiers, tvb(10, 2))
    if is_end then tree:add_le(f.reason, tvb(10, 2)) end
    local body = MSCP_BODIES[code] or MSCP_BODIES[opcode] or {}
    row(tree, mscp, tvb, 12, body)
    if code == 0x89 then row(tree, mscp, tvb, 36, { { "blocks", 4 } }) end
    local text = named(MSCP_OPCODES, opcode) .. " unit " .. tvb(4, 2):le_uint()
    if is_end then
        text = text .. ": " .. named(MSCP_STATUSES, tvb(10, 2):le_uint() % 32)
    elseif body == MSCP_TRANSFER and tvb:len() >= 32 then
        text = text .. " block " .. tvb(28, 4):le_uint() .. ", " .. tvb(12, 4):le_uint() .. " bytes"
    end
    summarise(pinfo, "MSCP", text)
end

------------------------------------------------------ The connection manager and the lock manager

local FACILITIES = { [1] = "membership", [2] = "locks", [4] = "acknowledgment" }
local FUNCTIONS = {
    [1] = { [1] = "status", [2] = "agree", [4] = "disagree", [8] = "propose", [10] = "commit",
            [11] = "ready", [12] = "do step" },
    [2] = { "new lock", "granted", "dequeue", "remove directory entry", "blocking", "queued",
            "convert", "do local", "resend", "refused", "cancel", "lowered", "relock", "relocked",
            "value", "stamp wanted", "stamp", "search holder", "search waiter", "confirm edge",
            "confirm waiter", "victim", "search again", "keep", "kept", "forget" },
    [4] = { [0] = "beat", [1] = "ask" },
}
local LOCK_FACILITY, LAST_WITH_MODES, NAME_AT = 2, 15, 44
local CARRIES_NAME = { [1] = true, [4] = true, [13] = true }
local MODES = { [0] = "NL", "CR", "CW", "PR", "PW", "EX" }

local cnx = layer("cnx", "Cluster connection manager", {
    { "number", "Send number", "uint16" }, { "acknowledged", "Acknowledged", "uint16" },
    { "epoch", "Epoch", "uint32" }, { "facility", "Facility", "uint8", DEC, FACILITIES },
    { "function", "Function", "uint8" }, { "step", "Rebuild step", "int16" },
})
local lck = layer("lck", "Distributed lock manager", {
    { "function", "Function", "uint8", DEC, FUNCTIONS[LOCK_FACILITY] },
    { "node", "Node of the lock", "uint16" }, { "id", "Lock ID", "uint32", HEX },
    { "granted", "Granted mode", "uint8", DEC, MODES },
    { "requested", "Requested mode", "uint8", DEC, MODES }, { "resource", "Resource", "string" },
})

local function dissect_lock(tvb, function_byte, root)
    local tree, number = root:add(lck.proto, tvb()), function_byte:uint()
    tree:add(lck.f["function"], function_byte)
    row(tree, lck, tvb, 0, { { "node", 2 }, { "id", 4 } }, "add")
    if number <= LAST_WITH_MODES then
        row(tree, lck, tvb, 8, { { "granted", 1 }, { "requested", 1 } })
    end
    if CARRIES_NAME[number] and tvb:len() > NAME_AT then
        row(tree, lck, tvb, NAME_AT + 1, { { "resource", tvb(NAME_AT, 1):uint() } })
    end
end

local function dissect_cluster(tvb, pinfo, root)
    if tvb:len() < 12 then return end
    row(root:add(cnx.proto, tvb()), cnx, tvb, 0, { { "number", 2 }, { "acknowledged", 2 },
        { "epoch", 4 }, { "facility", 1 }, { "function", 1 }, { "step", 2 } })
    local facility = tvb(8, 1):uint()
    local is_lock = facility == LOCK_FACILITY and tvb:len() > 12
    if is_lock then dissect_lock(rest(tvb, 12), tvb(9, 1), root) end
    summarise(pinfo, is_lock and "LCK" or "CNX", named(FUNCTIONS[facility] or {}, tvb(9, 1):uint()))
end

------------------------------------------------------------------------------------ SCS and PPD

local directory = layer("scsdir", "SCS directory", {
    { "form", "Form", "uint16", DEC, { [0] = "by name", "by index" } },
    { "status", "Status", "uint16" }, { "index", "Index", "uint16" }, { "name", "Name", "string" },
    { "information", "Information", "string" },
})

local function dissect_directory(tvb, pinfo, root, is_to_listener)
    if tvb:len() < 20 then return end
    row(root:add(directory.proto, tvb()), directory, tvb, 0, { { is_to_listener and "form" or
        "status", 2 }, { "index", 2 }, { "name", 16 }, { "information", 16 } })
    local answer = tvb(0, 2):le_uint() == 1 and "found " or "has no "
    summarise(pinfo, "SCS", "directory " .. (is_to_listener and "lookup " or answer)
        .. text_at(tvb, 4, 16))
end

-- By the name of the end that listened.
local SYSAPS = { ["MSCP$DISK"] = dissect_mscp, ["VMS$VAXcluster"] = dissect_cluster,
                 ["SCS$DIRECTORY"] = dissect_directory }
local SCS_TYPES = {
    [0] = "CONNECT_REQ", "CONNECT_RSP", "ACCEPT_REQ", "ACCEPT_RSP", "REJECT_REQ", "REJECT_RSP",
    "DISCONNECT_REQ", "DISCONNECT_RSP", "CREDIT_REQ", "CREDIT_RSP", "message", "datagram",
}
local CONNECT_REQUEST, ACCEPT_REQUEST, FIRST_APPLICATION_TYPE = 0, 2, 10

local scs = layer("scs", "System Communication Services", {
    { "type", "Type", "uint16", DEC, SCS_TYPES }, { "credits", "Credits", "int16" },
    { "destination", "Destination connection", "uint32", HEX },
    { "source", "Source connection", "uint32", HEX },
    { "least_credits", "Least credits", "uint16" }, { "status", "Status", "uint16" },
    { "destination_name", "Destination name", "string" }, { "source_name", "Source name", "string" },
    { "connect_data", "Connect data", "bytes" }, { "sysap", "Listener", "string" },
    { "data", "Data", "bytes" },
})

local function dissect_scs(tvb, pinfo, root, ends)
    if tvb:len() < 12 then return end
    local tree, kind = root:add(scs.proto, tvb()), tvb(0, 2):le_uint()
    row(tree, scs, tvb, 0, { { "type", 2 }, { "credits", 2 }, { "destination", 4 }, { "source", 4 } })
    local has_names = (kind == CONNECT_REQUEST or kind == ACCEPT_REQUEST) and tvb:len() >= 48
    local connection = first_reading(pinfo, function()
        if not has_names then return connections[ends.to .. ":" .. tvb(4, 4):le_uint()] end
        local listens = kind == ACCEPT_REQUEST
        local own = { listens = listens, sysap = text_at(tvb, listens and 32 or 16, 16) }
        connections[ends.from .. ":" .. tvb(8, 4):le_uint()] = own
        return own
    end)
    local text = named(SCS_TYPES, kind)
    if connection then
        tree:add(scs.f.sysap, connection.sysap):set_generated()
        text = text .. " " .. connection.sysap
    end
    summarise(pinfo, "SCS", text)
    if kind < FIRST_APPLICATION_TYPE then
        return row(tree, scs, tvb, 12, { { "least_credits", 2 }, { "status", 2 },
            { "destination_name", 16 }, { "source_name", 16 }, { "connect_data", 16 } })
    end
    local data, sysap = rest(tvb, 12), connection and SYSAPS[connection.sysap]
    if data and sysap then
        sysap(data, pinfo, root, connection.listens)
    elseif data then
        tree:add(scs.f.data, data())
    end
end

local PPD_TYPES = { [0] = "START", "STACK", "ACK", "SCS datagram", "SCS message", "error log", "STOP" }
local STACK, SCS_DATAGRAM, SCS_MESSAGE = 1, 3, 4

local ppd = layer("ppd", "Port-to-port driver", {
    { "type", "Type", "uint16", DEC, PPD_TYPES }, { "system", "System ID", "uint64" },
    { "version", "Protocol version", "uint16" }, { "datagram_bytes", "Largest datagram", "uint16" },
    { "message_bytes", "Largest message", "uint16" }, { "software", "Software", "string" },
    { "software_version", "Software version", "string" }, { "incarnation", "Incarnation", "uint64" },
    { "hardware", "Hardware", "string" }, { "name", "Node name", "string" },
    { "time", "Time", "uint64" },
})

local function dissect_ppd(tvb, pinfo, root, ends)
    if tvb:len() < 2 then return end
    local tree, kind = root:add(ppd.proto, tvb()), tvb(0, 2):le_uint()
    tree:add_le(ppd.f.type, tvb(0, 2))
    summarise(pinfo, "PPD", named(PPD_TYPES, kind))
    if kind <= STACK then
        row(tree, ppd, tvb, 2, { { "system", 6 }, { "version", 2 }, { "datagram_bytes", 2 },
            { "message_bytes", 2 }, { "software", 4 }, { "software_version", 4 },
            { "incarnation", 8 }, { "hardware", 4 }, { 12 }, { "name", 8 }, { "time", 8 } })
    elseif (kind == SCS_DATAGRAM or kind == SCS_MESSAGE) and tvb:len() > 2 then
        dissect_scs(rest(tvb, 2), pinfo, root, ends)
    end
end

------------------------------------------------------------------------------------------- CI

local OPCODES = { [1] = "DG", [2] = "MSG", [3] = "CNF", [5] = "IDREQ", [8] = "DATREQ0",
                  [9] = "DATREQ1", [10] = "DATREQ2", [11] = "ID", [16] = "SNTDAT", [17] = "RETDAT" }
local ANSWERS = { [0x80] = "ACK", [0xC0] = "NAK" }
local HEADER_BYTES, CRC_BYTES, ORDER_BYTES = 7, 4, 28

local ci = layer("ci", "Computer Interconnect", {
    { "answer", "Answer", "uint8", HEX, ANSWERS }, { "length", "Length", "uint16" },
    { "to", "Destination port", "uint8" }, { "from", "Source port", "uint8" },
    { "opcode", "Opcode", "uint8", DEC, OPCODES },
    { "sequence", "Sequence number", "uint8", DEC, nil, 0x01 },
    { "path", "Path", "uint8", DEC, { [0] = "either", "A", "B" }, 0x06 },
    { "priority", "Priority", "uint8", DEC, nil, 0x06 }, { "last", "Last packet", "bool", 8, nil, 0x08 },
    { "multiple", "Size multiple", "uint8", DEC, nil, 0x70 },
    { "refusal", "Refusal", "uint8", DEC, { [0] = "none", [2] = "buffer name", [3] = "length" }, 0x70 },
    { "first", "First packet", "bool", 8, nil, 0x80 },
    { "transaction", "Transaction", "uint64", HEX }, { "remaining", "Bytes still to move", "uint32" },
    { "source_index", "Source index", "uint16" }, { "source_key", "Source key", "uint16" },
    { "source_offset", "Source offset", "uint32" }, { "target_index", "Target index", "uint16" },
    { "target_key", "Target key", "uint16" }, { "target_offset", "Target offset", "uint32" },
    { "port_type", "Port type", "uint32", HEX }, { "revision", "Revision", "uint32" },
    { "functions", "Functions", "uint32", HEX }, { "state", "State", "uint32", DEC, nil, 0x600 },
    { "data", "Data", "bytes" }, { "crc", "CRC", "uint32", HEX }, { "damaged", "Damaged", "bool" },
})

local ORDER = { { "transaction", 8 }, { "remaining", 4 }, { "source_index", 2 }, { "source_key", 2 },
                { "source_offset", 4 }, { "target_index", 2 }, { "target_key", 2 }, { "target_offset", 4 } }
local REQUEST = { flags = { "sequence", "multiple" }, body = ORDER }
local DATA = { flags = { "sequence", "priority", "last", "refusal", "first" }, body = ORDER }
local FORMS = {
    [1] = { flags = {} }, [2] = { flags = { "sequence" } },
    [3] = { flags = { "sequence", "refusal" }, body = { { "transaction", 8 } } },
    [5] = { flags = { "path" }, body = { { "transaction", 8 } } },
    [11] = { flags = { "path" }, body = { { "transaction", 8 }, { "port_type", 4 }, { "revision", 4 },
                                          { "functions", 4 }, { "state", 4 } } },
    [8] = REQUEST, [9] = REQUEST, [10] = REQUEST, [16] = DATA, [17] = DATA,
}

local crc_table = {}
for byte = 0, 255 do
    local crc = byte
    for _ = 1, 8 do crc = bit.bxor(bit.rshift(crc, 1), bit.band(crc, 1) * 0xEDB88320) end
    crc_table[byte] = crc
end

local function is_intact(tvb)
    local bytes, crc = tvb:raw(), -1
    for at = 1, #bytes - CRC_BYTES do
        crc = bit.bxor(bit.rshift(crc, 8), crc_table[bit.band(bit.bxor(crc, bytes:byte(at)), 0xFF)])
    end
    return bit.bxor(crc, tvb(#bytes - CRC_BYTES, CRC_BYTES):le_int()) == -1
end

local function dissect_ci(tvb, pinfo, root)
    local tree, length = root:add(ci.proto, tvb()), tvb:len() - CRC_BYTES
    local is_answer = length == 4
    if length < HEADER_BYTES and not is_answer or not is_intact(tvb) then
        tree:add(ci.f.damaged, true):set_generated()
        return summarise(pinfo, "CI", "damaged")
    end
    local to_at = is_answer and 1 or 2
    local ends = { to = tvb(to_at, 1):uint(), from = tvb(to_at + 2, 1):uint() }
    pinfo.cols.src, pinfo.cols.dst = "port " .. ends.from, "port " .. ends.to
    row(tree, ci, tvb, 0, { { is_answer and "answer" or "length", to_at }, { "to", 1 }, { 1 },
        { "from", 1 } }, "add")
    tree:add_le(ci.f.crc, tvb(length, CRC_BYTES))
    if is_answer then return summarise(pinfo, "CI", named(ANSWERS, tvb(0, 1):uint())) end
    local opcode, body = tvb(5, 1):uint(), rest(tvb(0, length):tvb(), HEADER_BYTES)
    local form = FORMS[opcode]
    tree:add(ci.f.opcode, tvb(5, 1))
    summarise(pinfo, "CI", named(OPCODES, opcode))
    for _, flag in ipairs(form and form.flags or {}) do tree:add(ci.f[flag], tvb(6, 1)) end
    if not body then return end
    if not form then return tree:add(ci.f.data, body()) end
    if not form.body then return dissect_ppd(body, pinfo, root, ends) end
    row(tree, ci, body, 0, form.body)
    if form == DATA and body:len() > ORDER_BYTES then
        tree:add(ci.f.data, body(ORDER_BYTES))
        pinfo.cols.info:append(" " .. body:len() - ORDER_BYTES .. " bytes")
    end
end

------------------------------------------------------------------------------------- Ethernet

-- What follows a frame's count of bytes, without the padding.
local function counted(tvb)
    if tvb:len() < 3 or tvb(0, 2):le_uint() == 0 then return nil end
    return tvb(0, math.min(tvb:len(), 2 + tvb(0, 2):le_uint())):tvb()
end

local CONTROLS = { [0] = "HELLO", "BYE", "CCSTART", "VERF", "VACK", [6] = "SOLICIT" }
local NI_OPCODES = { [0] = "datagram", [2] = "message", [4] = "send data", [5] = "send data, last",
                     [8] = "request data", [12] = "return data", [13] = "return data, last",
                     [15] = "confirm" }
local NI_DATAGRAM, NI_MESSAGE = 0, 2
local TRANSPORT_FLAGS = { "has_data", "sequenced", "nak", "has_ack", "wants_ack", "resent" }
local FLAGS_AT, NAME_BYTES_AT, TRANSPORT_END, SEGMENT_BYTES = 16, 26, 22, 28

local nisca = layer("nisca", "NI-SCA", {
    { "length", "Length", "uint16" }, { "to", "Destination system", "ether" },
    { "group", "Group", "uint16" }, { "from", "Source system", "ether" },
    { "control", "Channel control", "uint8", DEC, CONTROLS, 0x0F },
    { "name", "Node name", "string" }, { "password", "Password hash", "bytes" },
    { "buffer_bytes", "Largest frame", "uint16" }, { "incarnation", "Incarnation", "uint64" },
    { "hardware", "Hardware address", "ether" },
    { "has_data", "Data", "bool", 8, nil, 0x01 }, { "sequenced", "Sequenced", "bool", 8, nil, 0x02 },
    { "nak", "NAK", "bool", 8, nil, 0x04 }, { "has_ack", "ACK", "bool", 8, nil, 0x08 },
    { "wants_ack", "Wants an ACK", "bool", 8, nil, 0x10 }, { "resent", "Sent again", "bool", 8, nil, 0x20 },
    { "acknowledged", "Acknowledged", "uint16" }, { "sequence", "Sequence number", "uint16" },
    { "opcode", "Opcode", "uint8", DEC, NI_OPCODES },
    { "transaction", "Transaction", "uint32", HEX }, { "status", "Status", "uint16" },
    { "bytes", "Bytes in this segment", "uint16" }, { "remaining", "Bytes still to move", "uint32" },
    { "source_index", "Source index", "uint16" }, { "source_key", "Source key", "uint16" },
    { "source_offset", "Source offset", "uint32" }, { "target_index", "Target index", "uint16" },
    { "target_key", "Target key", "uint16" }, { "target_offset", "Target offset", "uint32" },
    { "data", "Data", "bytes" },
})

local SEGMENT = { { "transaction", 4 }, { "status", 2 }, { "bytes", 2 }, { "remaining", 4 },
                  { "source_index", 2 }, { "source_key", 2 }, { "source_offset", 4 },
                  { "target_index", 2 }, { "target_key", 2 }, { "target_offset", 4 } }

local function dissect_channel_control(tvb, pinfo, tree)
    local text = named(CONTROLS, tvb(FLAGS_AT, 1):uint() % 16)
    tree:add(nisca.f.control, tvb(FLAGS_AT, 1))
    local letters = tvb:len() >= NAME_BYTES_AT + 8 and math.min(tvb(NAME_BYTES_AT, 1):uint(), 7) or 0
    if letters > 0 then
        tree:add(nisca.f.name, tvb(NAME_BYTES_AT + 1, letters))
        text = text .. " from " .. text_at(tvb, NAME_BYTES_AT + 1, letters)
    end
    row(tree, nisca, tvb, 54, { { "password", 8 }, { 18 }, { "buffer_bytes", 2 }, { "incarnation", 8 },
        { 16 }, { "hardware", 6 } })
    summarise(pinfo, "NISCA", text)
end

local function dissect_transport(tvb, pinfo, root, tree)
    local flags, opcode_at = tvb(FLAGS_AT, 1), TRANSPORT_END + tvb(FLAGS_AT + 1, 1):uint()
    for _, flag in ipairs(TRANSPORT_FLAGS) do tree:add(nisca.f[flag], flags) end
    row(tree, nisca, tvb, FLAGS_AT + 2, { { "acknowledged", 2 }, { "sequence", 2 } })
    if flags:bitfield(7, 1) == 0 or tvb:len() <= opcode_at then
        local answer = flags:bitfield(5, 1) == 1 and "NAK after " or "ACK "
        return summarise(pinfo, "NISCA", answer .. tvb(FLAGS_AT + 2, 2):le_uint())
    end
    local opcode, body = tvb(opcode_at, 1):uint(), rest(tvb, opcode_at + 1)
    tree:add(nisca.f.opcode, tvb(opcode_at, 1))
    summarise(pinfo, "NISCA", named(NI_OPCODES, opcode))
    if not body then return end
    if opcode == NI_DATAGRAM or opcode == NI_MESSAGE then
        local text = counted(body)
        local ends = { to = tostring(tvb(2, 6):ether()), from = tostring(tvb(10, 6):ether()) }
        if text then dissect_ppd(rest(text, 2), pinfo, root, ends) end
    else
        row(tree, nisca, body, 0, SEGMENT)
        if body:len() > SEGMENT_BYTES then
            tree:add(nisca.f.data, body(SEGMENT_BYTES))
            pinfo.cols.info:append(", " .. body:len() - SEGMENT_BYTES .. " bytes")
        end
    end
    if flags:bitfield(2, 1) == 1 then pinfo.cols.info:append(" (again)") end
end

function nisca.proto.dissector(frame, pinfo, root)
    local tvb = counted(frame)
    if not tvb or tvb:len() < TRANSPORT_END then return 0 end
    local tree = root:add(nisca.proto, tvb())
    row(tree, nisca, tvb, 0, { { "length", 2 }, { "to", 6 }, { "group", 2 }, { "from", 6 } })
    if tvb(FLAGS_AT, 1):bitfield(0, 1) == 1 then
        dissect_channel_control(tvb, pinfo, tree)
    else
        dissect_transport(tvb, pinfo, root, tree)
    end
    return frame:len()
end

local MOP_CODES = { [0] = "Memory Load with Transfer Address", [2] = "Memory Load",
                    [3] = "Assistance Volunteer", [8] = "Request Program", [10] = "Request Memory Load" }
local MOP_LOAD = { { "number", 1 }, { "address", 4 } }
local MOP_BODIES = { [0] = MOP_LOAD, [2] = MOP_LOAD, [10] = { { "number", 1 } } }
local MEMORY_LOAD, MOP_DATA_AT = 2, 8

local mop = layer("mop", "Maintenance Operation Protocol", {
    { "length", "Length", "uint16" }, { "code", "Code", "uint8", DEC, MOP_CODES },
    { "number", "Load number", "uint8" }, { "address", "Address", "uint32" }, { "data", "Data", "bytes" },
})

function mop.proto.dissector(frame, pinfo, root)
    local tvb = counted(frame)
    if not tvb then return 0 end
    local tree, code = root:add(mop.proto, tvb()), tvb(2, 1):uint()
    row(tree, mop, tvb, 0, { { "length", 2 }, { "code", 1 } })
    row(tree, mop, tvb, 3, MOP_BODIES[code] or {})
    if code == MEMORY_LOAD and tvb:len() > MOP_DATA_AT then tree:add(mop.f.data, tvb(MOP_DATA_AT)) end
    local number = MOP_BODIES[code] and tvb:len() > 3 and " " .. tvb(3, 1):uint() or ""
    summarise(pinfo, "MOP", named(MOP_CODES, code) .. number)
    return frame:len()
end

DissectorTable.get("ethertype"):add(0x6007, nisca.proto)
DissectorTable.get("ethertype"):add(0x6001, mop.proto)

-------------------------------------------------------------------------------------- Dynabus

local TRANSFERS = { "request", "want", "data", "reply", "cancel" }
local CARRIES_DATA = { [3] = true, [4] = true }
local PACKET_BYTES, DATA_BYTES = 32, 26

local dynabus = layer("dynabus", "Dynabus", {
    { "unsequenced", "Unsequenced", "bool", 16, nil, 0x8000 },
    { "from", "Sender", "uint16", DEC, nil, 0x0F00 }, { "to", "Receiver", "uint16", DEC, nil, 0x000F },
    { "sequence", "Sequence number", "uint16" }, { "data", "Data", "bytes" },
    { "checksum", "Checksum", "uint16", OCT }, { "damaged", "Damaged", "bool" },
})
local guardian = layer("guardian", "Guardian message system", {
    { "kind", "Transfer", "uint8", DEC, TRANSFERS, 0xE0 },
    { "acknowledgment", "Acknowledgment", "uint8", DEC, nil, 0x1F }, { "priority", "Priority", "uint8" },
    { "requester", "Requester", "uint8" }, { "server", "Server", "uint8" },
    { "lcb", "Requester's LCB", "uint16", OCT }, { "bytes", "Bytes", "uint16" },
    { "parameters", "Parameters", "bytes" }, { "received", "Transfers received", "uint16" },
    { "incarnation", "Incarnation", "uint64" }, { "up", "CPUs that are up", "uint16", HEX },
})

-- A sequenced packet is a control packet, unless an earlier one said that data would have its number.
-- A CPU that has not said "I'm alive" is bare, or is being loaded, and takes no part in messages.
local function role_of(tvb, from, to)
    local key = from .. ">" .. to
    if tvb(0, 2):bitfield(0, 1) == 1 then
        routes[key] = routes[key] or {}
        return "alive"
    end
    local is_data, sequence = routes[key], tvb(2, 2):uint()
    if not is_data or not routes[to .. ">" .. from] then return nil end
    if is_data[sequence] then return "data" end
    local bytes = CARRIES_DATA[tvb(4, 1):bitfield(0, 3)] and tvb(10, 2):uint() or 0
    local packets = math.ceil(bytes / DATA_BYTES)
    for later = 1, packets + 1 do is_data[(sequence + later) % 0x10000] = later <= packets end
    return "control"
end

local function dissect_dynabus(tvb, pinfo, root, node)
    if tvb:len() ~= PACKET_BYTES then return end
    local tree, f, parity = root:add(dynabus.proto, tvb()), dynabus.f, 0
    for at = 0, PACKET_BYTES - 2, 2 do parity = bit.bxor(parity, tvb(at, 2):uint()) end
    for _, field in ipairs({ f.unsequenced, f.from, f.to }) do tree:add(field, tvb(0, 2)) end
    row(tree, dynabus, tvb, 2, { { "sequence", 2 }, { "data", DATA_BYTES }, { "checksum", 2 } }, "add")
    local from, to = node .. "." .. tvb(0, 1):uint() % 16, node .. "." .. tvb(1, 1):uint() % 16
    pinfo.cols.src, pinfo.cols.dst = "cpu " .. from, "cpu " .. to
    if parity ~= 0 then
        tree:add(f.damaged, true):set_generated()
        return summarise(pinfo, "Dynabus", "damaged")
    end
    local text = "packet " .. tvb(2, 2):uint()
    local role = first_reading(pinfo, function() return role_of(tvb, from, to) end)
    if role == "alive" then
        text = "I'm alive"
        row(root:add(guardian.proto, tvb(4, DATA_BYTES)), guardian, tvb, 4,
            { { "received", 2 }, { 2 }, { "incarnation", 6 }, { 6 }, { "up", 2 } }, "add")
    elseif role == "control" then
        text = text .. ": " .. named(TRANSFERS, tvb(4, 1):bitfield(0, 3))
        local control = root:add(guardian.proto, tvb(4, DATA_BYTES))
        control:add(guardian.f.kind, tvb(4, 1))
        row(control, guardian, tvb, 4, { { "acknowledgment", 1 }, { "priority", 1 }, { "requester", 1 },
            { "server", 1 }, { "lcb", 2 }, { "bytes", 2 }, { "parameters", 12 } }, "add")
    elseif role then
        text = text .. ": its data"
    end
    summarise(pinfo, "Dynabus", text)
end

------------------------------------------------------------------------------ A capture's record

local VERSION, RECORD_BYTES, DYNABUS, CI = 1, 6, 0, 1

local t16 = layer("t16", "t16 capture", {
    { "version", "Version", "uint8" }, { "medium", "Medium", "uint8", DEC, { [0] = "Dynabus", "CI" } },
    { "node", "Node", "uint8" }, { "path", "Bus or path", "uint8", DEC, { [0] = "X or A", "Y or B" } },
    { "fate", "Fate", "uint8", DEC, { [0] = "delivered", "corrupted", "lost" } },
})

function t16.proto.init()
    connections, routes, verdicts = {}, {}, {}
end

function t16.proto.dissector(tvb, pinfo, root)
    if tvb:len() <= RECORD_BYTES then return 0 end
    row(root:add(t16.proto, tvb(0, RECORD_BYTES)), t16, tvb, 0,
        { { "version", 1 }, { "medium", 1 }, { "node", 1 }, { "path", 1 }, { "fate", 1 } })
    local version, medium = tvb(0, 1):uint(), tvb(1, 1):uint()
    if version ~= VERSION then
        summarise(pinfo, "t16", "format version " .. version .. "; this dissector reads " .. VERSION)
    elseif medium == DYNABUS then
        dissect_dynabus(rest(tvb, RECORD_BYTES), pinfo, root, tvb(2, 1):uint())
    elseif medium == CI then
        dissect_ci(rest(tvb, RECORD_BYTES), pinfo, root)
    end
    return tvb:len()
end

DissectorTable.get("wtap_encap"):add(wtap_encaps.USER0, t16.proto)

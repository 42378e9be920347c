// Everything that changes shared state runs inside Redis, in one step and by its clock. Every key expires.
import { namingRefusals } from './faults.js'

/** KEYS[1] names the era: one life of Redis's memory. Leases from before `since` may be in use, unknown to Redis. */
const PRELUDE = `
local function clock()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local now = clock()
local era, since = unpack(redis.call('HMGET', KEYS[1], 'name', 'since'))
`

/** A claim that was made before the clock was set back counts as made just now. */
const CLAIMS = `
local claims = cjson.decode(redis.call('GET', KEYS[2]) or '{}')
for _, claim in pairs(claims) do
  local ahead = (claim.at or now) - now
  if ahead > 0 then claim.at, claim.ends, claim.free = now, claim.ends - ahead, claim.free and claim.free - ahead end
end
`

/** A pause outlives the last instance by a day. */
const PAUSES = `
local function keepPauses() redis.call('PEXPIRE', KEYS[2], 86400000) end
local function stampOf(state) return tonumber(string.match(state or '0', '%d+')) end
`

/**
 * Opens an era if need be, and merges what the instance knows of pauses: for each target the later word wins. It must
 * fail wherever another script would, or Redis would seem to be back with every beat.
 */
const beat = `${PRELUDE}${PAUSES}
local lease, known, reconnected, newEra, everyone, own, pauses = tonumber(ARGV[1]), unpack(ARGV, 2)
-- The clock was set back. Leases would outlast their holders, and the wait of a new era would last until it caught up.
local setBack = era and tonumber(redis.call('HGET', KEYS[1], 'beaten') or 0) > now + 1000
if not era or reconnected == '1' or setBack then
  local info = redis.pcall('INFO', 'server')
  if type(info) ~= 'string' then info = '' end
  local run = string.match(info, 'run_id:(%w+)') or ''
  if setBack or run ~= redis.call('HGET', KEYS[1], 'run') then
    now = clock()
    -- Uptime comes in whole seconds, so this is the latest moment at which Redis can have started.
    local started = (math.floor(now / 1000) - (string.match(info, 'uptime_in_seconds:(%d+)') or 0) + 1) * 1000
    -- A snapshot, a promoted replica or a flush: others were at work until just now.
    local inhabited = era or redis.call('PUBSUB', 'NUMSUB', everyone)[2] > 0
    era, since = newEra, inhabited and now or math.min(now, started)
    redis.call('HSET', KEYS[1], 'name', era, 'run', run, 'opened', now, 'since', since)
  end
end
if known ~= '' and known ~= era then
  since = redis.call('HGET', KEYS[1], 'opened')
  redis.call('HSET', KEYS[1], 'since', since)
end
-- Out of memory, Redis refuses a script only if its first write is one that takes memory.
redis.call('HSET', KEYS[1], 'beaten', now)
redis.call('PEXPIRE', KEYS[1], 60000 + lease)
redis.call('PUBLISH', own, '')
for target, state in pairs(cjson.decode(pauses)) do
  if stampOf(state) > stampOf(redis.call('HGET', KEYS[2], target)) then redis.call('HSET', KEYS[2], target, state) end
end
keepPauses()
return {era, math.max(0, since + lease - now), redis.call('PUBSUB', 'NUMSUB', own)[2], redis.call('HGETALL', KEYS[2])}
`

const setPause = `${PRELUDE}${PAUSES}
local target, word, known, everyone = unpack(ARGV)
local stamp = math.max(now, stampOf(known) + 1, stampOf(redis.call('HGET', KEYS[2], target)) + 1)
local state = string.format('%.0f %s', stamp, word)
redis.call('HSET', KEYS[2], target, state)
keepPauses()
redis.call('PUBLISH', everyone, '')
return state
`

/**
 * Publishes only to a subscriber on this server, and returns whether it did. The count that PUBLISH returns proves
 * nothing: replicas pass the message on to subscribers of their own.
 */
const hand = `
if redis.call('PUBSUB', 'NUMSUB', ARGV[1])[2] == 0 then return 0 end
redis.call('PUBLISH', ARGV[1], ARGV[2])
return 1
`

/** A token bucket. Returns how many of the calls may go. */
const spend = `${PRELUDE}
local rate, asked = tonumber(ARGV[1]), tonumber(ARGV[2])
local burst = math.max(rate, 1)
local calls, at = unpack(redis.call('HMGET', KEYS[2], 'calls', 'at'))
calls = calls and math.min(burst, calls + math.max(0, now - at) * rate / 1000) or burst
local allowed = math.min(asked, math.floor(calls))
redis.call('HSET', KEYS[2], 'calls', calls - allowed, 'at', now)
redis.call('PEXPIRE', KEYS[2], math.ceil(1000 * burst / rate))
return allowed
`

/**
 * An instance reports all that it holds and wants of one target, so a lost answer or an emptied Redis is mended by the
 * next report. Free slots are set aside for those who wait, and each takes its share with a report of its own.
 */
const slots = `${PRELUDE}
if not era then return false end
local lease, id, known, channels, target = tonumber(ARGV[1]), unpack(ARGV, 2, 5)
local mine = cjson.decode(ARGV[6])${CLAIMS}for other, claim in pairs(claims) do
  if claim.ends <= now then claims[other] = nil end
end
local before = claims[id]
-- A report from a connection that was given up may arrive behind a newer one.
if before and before.serial > mine.serial then return false end
local forgotten = not before and mine.held > 0 and known == era
mine.at, mine.ends = now, now + lease
mine.ticket = before and before.wanted > 0 and before.ticket or now
claims[id] = mine

local limit, total, waiting = mine.limit, 0, {}
for _, claim in pairs(claims) do
  limit, total, claim.due = math.min(limit, claim.limit), total + claim.held, 0
  if claim.wanted > 0 then table.insert(waiting, claim) end
end
table.sort(waiting, function(a, b)
  if a.starving ~= b.starving then return a.starving end
  if not a.starving and a.held ~= b.held then return a.held < b.held end
  return a.ticket < b.ticket
end)
local quiet = math.max(0, since + lease - now)
local dealt = -1
while quiet == 0 and total > dealt do
  dealt = total
  for _, claim in ipairs(waiting) do
    if total < limit and claim.due < claim.wanted then claim.due, total = claim.due + 1, total + 1 end
  end
end
local granted = mine.due
mine.held, mine.wanted, mine.due = mine.held + granted, mine.wanted - granted, 0
if granted > 0 then mine.ticket = now + 0.5 end

local function demandOn(holder)
  if holder.held == 0 then return 'none' end
  if total > limit then return 'excess' end
  local demand = 'none'
  for _, claim in ipairs(waiting) do
    if quiet == 0 and claim ~= holder and claim.wanted > claim.due then
      local share = claim.held + claim.due
      if claim.starving or share + 1 < holder.held then return 'starving' end
      demand = 'waiting'
    end
  end
  return demand
end
local last, retry = 0, quiet > 0 and quiet or lease
for other, claim in pairs(claims) do
  local news = demandOn(claim) .. (claim.due > 0 and ' due' or '')
  if other ~= id and news ~= claim.told then redis.call('PUBLISH', channels .. other, target) end
  claim.told, last, retry = news, math.max(last, claim.ends), math.min(retry, claim.ends - now)
end
redis.call('SET', KEYS[2], cjson.encode(claims), 'PX', last - now)
return {era, granted, mine.told, total - mine.held, limit, mine.wanted > 0 and retry or 0, forgotten and 1 or 0}
`

/**
 * An instance reports for how long its latest turn rules out another (`busy`), and for how long its next one may
 * (`wanted`, or -1). A place in the queue ends with the instance's lease, but `busy` outlasts it.
 */
const pace = `${PRELUDE}
if not era then return false end
local lease, id, channels, key = tonumber(ARGV[1]), unpack(ARGV, 2, 4)
local serial, busy, wanted = tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])${CLAIMS}local before = claims[id]
if before and before.serial > serial then return false end
-- The clock is rounded down, so a wait is one millisecond longer.
local mine = {serial = serial, at = now, ends = now + lease, free = busy > 0 and now + busy + 1 or 0}
claims[id] = mine
local free, tickets, first = since + lease, 0, nil
for other, claim in pairs(claims) do
  if claim.ends <= now then claim.ticket = nil end
  if claim.ends <= now and claim.free <= now then claims[other] = nil end
  free, tickets = math.max(free, claim.free), math.max(tickets, claim.ticket or 0)
end
if wanted >= 0 then mine.ticket = before and before.ticket or tickets + 1 end
for other, claim in pairs(claims) do
  if claim.ticket and (not first or claim.ticket < claims[first].ticket) then first = other end
end
local granted = first == id and free <= now
-- The turn begins when this answer arrives, which may take up to a lease.
if granted then mine.ticket, mine.free = nil, now + lease + wanted end
if first and first ~= id then redis.call('PUBLISH', channels .. first, key) end
local last = 0
for _, claim in pairs(claims) do last = math.max(last, claim.ends, claim.free) end
redis.call('SET', KEYS[2], cjson.encode(claims), 'PX', last - now)
return {granted and 1 or 0, first == id and math.max(0, math.min(free - now, lease)) or 0}
`

/**
 * A topic is its state (KEYS[2]), its members by the end of their leases (KEYS[3]) and its latest batches (KEYS[4]).
 * A batch travels as "epoch lastNumber", and then one item a line.
 */
const TOPIC = `${PRELUDE}
local id, channel = ARGV[1], ARGV[2]
redis.call('ZREMRANGEBYSCORE', KEYS[3], '-inf', now)
local topicEra, epoch, leader = unpack(redis.call('HMGET', KEYS[2], 'era', 'epoch', 'leader'))
local alive = era and topicEra == era and redis.call('EXISTS', KEYS[3]) == 1
local led = alive and leader and redis.call('ZSCORE', KEYS[3], leader)
local function header() return epoch .. ' ' .. redis.call('HGET', KEYS[2], 'number') end
local function append(lines, count, batches)
  redis.call('HINCRBY', KEYS[2], 'number', count)
  local bytes = redis.call('HINCRBY', KEYS[2], 'bytes', #lines)
  local length = redis.call('RPUSH', KEYS[4], lines)
  while length > batches or (length > 1 and bytes > 2097152) do
    bytes, length = redis.call('HINCRBY', KEYS[2], 'bytes', -#redis.call('LPOP', KEYS[4])), length - 1
  end
  redis.call('PEXPIRE', KEYS[4], redis.call('PTTL', KEYS[2]))
  return redis.call('PUBLISH', channel, header() .. lines)
end
`

/** Joins or renews, and takes the lead if nobody has it. History comes by the subscription, in order with the rest. */
const stay = `${TOPIC}
if not era then return false end
local lease, leading, replay, newEpoch, historyTo = tonumber(ARGV[3]), ARGV[4] == '1', ARGV[5] == '1', ARGV[6], ARGV[7]
if not alive then
  epoch, leader = newEpoch, false
  redis.call('DEL', KEYS[2], KEYS[3], KEYS[4])
  redis.call('HSET', KEYS[2], 'era', era, 'epoch', epoch, 'number', 0, 'bytes', 0)
  redis.call('PUBLISH', channel, header())
end
-- The leader of a feed stays for as long as others need it, so it must hear of them at once.
if redis.call('ZADD', KEYS[3], now + lease, id) == 1 and led and replay then redis.call('PUBLISH', channel, 'changed') end
for index = 2, 4 do
  if redis.call('PTTL', KEYS[index]) < lease then redis.call('PEXPIRE', KEYS[index], lease) end
end
if historyTo ~= '' then
  redis.call('PUBLISH', historyTo, header() .. table.concat(redis.call('LRANGE', KEYS[4], 0, -1)))
end
local quiet = math.max(0, since + lease - now)
if (not led and (quiet == 0 or leading)) or (led and leader == id and not leading) then
  if leader and replay then append('\\n{"gap":true}', 1, 1024) end
  leader, led = id, true
  redis.call('HSET', KEYS[2], 'leader', id)
  redis.call('PUBLISH', channel, 'changed')
end
local retry = led and redis.call('ZSCORE', KEYS[3], leader) - now or quiet
return {led and leader or '', redis.call('ZCARD', KEYS[3]), retry}
`

const leave = `${TOPIC}
redis.call('ZREM', KEYS[3], id)
if redis.call('EXISTS', KEYS[3]) == 0 then redis.call('DEL', KEYS[2], KEYS[4]) end
if leader == id then redis.call('PUBLISH', channel, 'changed') end
`

/** With an id, only the leader may. Returns how many instances heard it, or false if it was not taken. */
const append = `${TOPIC}
if not alive or (id ~= '' and not (led and leader == id)) then return false end
return append(ARGV[3], ARGV[4], ARGV[5] == '1' and 1024 or 1)
`

const script = (lua: string, numberOfKeys: number): { lua: string; numberOfKeys: number } => ({
  lua: namingRefusals(lua),
  numberOfKeys,
})

export const scripts = {
  beat: script(beat, 2),
  setPause: script(setPause, 2),
  hand: script(hand, 1),
  pace: script(pace, 2),
  spend: script(spend, 2),
  slots: script(slots, 2),
  stay: script(stay, 4),
  leave: script(leave, 4),
  append: script(append, 4),
}

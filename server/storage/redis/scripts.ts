// Each script takes the key of the format first, and touches nothing that another format wrote.
import { FORMAT, MOST_DASHBOARDS } from '../types.js'

const CHECK = `
local format = redis.call('GET', KEYS[1])
if format and format ~= '${FORMAT}' then return redis.error_reply('FORMAT ' .. format) end`

/** Redis refuses a script for lack of memory only at its first write, which this is. */
const MARK = `redis.call('SET', KEYS[1], '${FORMAT}')`

/** KEYS: format, index, documents. ARGV: name, precondition as JSON, channel, notice. */
const PRECONDITION = `${CHECK}
local stored, expected = redis.call('HGET', KEYS[2], ARGV[1]), cjson.decode(ARGV[2])
if not stored and expected ~= 'absent' then return 'missing' end
if stored and expected ~= 'present' then
  local matches = false
  for _, version in ipairs(expected == 'absent' and {} or expected) do
    matches = matches or version == string.match(stored, '"version":"(%x+)"')
  end
  if not matches then return 'conflict' end
end`

const ANNOUNCE = `
redis.call('PUBLISH', ARGV[3], ARGV[4])
return 'done'`

export const scripts = {
  checkFormat: CHECK,

  listDashboards: `${CHECK}
return redis.call('HVALS', KEYS[2])`,

  getDashboard: `${CHECK}
return { redis.call('HGET', KEYS[2], ARGV[1]), redis.call('HGET', KEYS[3], ARGV[1]) }`,

  /** Further ARGV: the entry of the index, and the document. */
  putDashboard: `${PRECONDITION}
if not stored and redis.call('HLEN', KEYS[2]) >= ${MOST_DASHBOARDS} then return 'full' end
${MARK}
redis.call('HSET', KEYS[3], ARGV[1], ARGV[6])
redis.call('HSET', KEYS[2], ARGV[1], ARGV[5])
${ANNOUNCE}`,

  deleteDashboard: `${PRECONDITION}
redis.call('HDEL', KEYS[2], ARGV[1])
redis.call('HDEL', KEYS[3], ARGV[1])
${ANNOUNCE}`,

  /**
   * KEYS: format, writer, hours, and for each chunk its key and the index of its hour. ARGV: the number of this write,
   * and for each chunk its bytes, its hour and the time of its latest sample. The writer's key holds the last number,
   * so that a write whose answer was lost is not made twice.
   */
  appendSamples: `${CHECK}
if tonumber(redis.call('GET', KEYS[2]) or 0) >= tonumber(ARGV[1]) then return end
${MARK}
local latest = {}
for at = 3, #ARGV, 3 do latest[ARGV[at]] = math.max(latest[ARGV[at]] or 0, tonumber(ARGV[at + 1])) end
-- Each command that Redis may deny has run once before any sample is appended, so a write is whole or can come again.
for hour, time in pairs(latest) do redis.call('ZADD', KEYS[3], 'GT', string.format('%.0f', time), hour) end
redis.call('SADD', KEYS[5], KEYS[4])
for chunk = 1, (#KEYS - 3) / 2 do
  local key, bytes = KEYS[2 * chunk + 2], ARGV[3 * chunk - 1]
  if redis.call('APPEND', key, bytes) == #bytes then redis.call('SADD', KEYS[2 * chunk + 3], key) end
end
redis.call('SET', KEYS[2], ARGV[1], 'EX', 86400)`,

  /** KEYS: format, hours, retention, adopted. */
  surveyHistory: `${CHECK}
local function hourAt(rank) return redis.call('ZRANGE', KEYS[2], rank, rank)[1] or false end
local unadopted = format and redis.call('EXISTS', KEYS[4]) == 0
return { hourAt(0), hourAt(-1), redis.call('GET', KEYS[3]), unadopted and redis.call('TIME')[1] or false }`,

  /** KEYS: format, hours. ARGV: the first hour, and the last. */
  endOfRun: `${CHECK}
local hour = tonumber(ARGV[1])
while hour < tonumber(ARGV[2]) and redis.call('ZSCORE', KEYS[2], hour + 1) do hour = hour + 1 end
return redis.call('ZSCORE', KEYS[2], hour)`,

  deleteKeys: `${CHECK}
redis.call('UNLINK', unpack(KEYS, 2))`,

  /** KEYS: format, and the key to set. */
  setKey: `${CHECK}
${MARK}
redis.call('SET', KEYS[2], ARGV[1])`,

  /** KEYS: format, hours, the index of an hour. ARGV: that hour, and how many of its keys to delete. A full Redis runs it too. */
  expireHour: `${CHECK}
local keys = redis.call('SPOP', KEYS[3], ARGV[2])
if #keys > 0 then redis.call('UNLINK', unpack(keys)) end
if redis.call('EXISTS', KEYS[3]) == 0 then redis.call('ZREM', KEYS[2], ARGV[1]) end`,

  /** KEYS: format, hours, and for each chunk its key and the index of its hour. ARGV: for each its hour, and when that begins. */
  adoptChunks: `${CHECK}
for chunk = 1, (#KEYS - 2) / 2 do
  redis.call('SADD', KEYS[2 * chunk + 2], KEYS[2 * chunk + 1])
  redis.call('ZADD', KEYS[2], 'NX', ARGV[2 * chunk], ARGV[2 * chunk - 1])
  redis.call('PERSIST', KEYS[2 * chunk + 1])
end`,
}

-- Every change of state is one operation of this script, so it happens whole or not at all, with its metrics.
-- ARGV: the operation, the key prefix, its arguments as JSON, then any bodies. Times are milliseconds of the
-- server's clock, the only one that all processes share.

local prefix = ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local op = {}

local function key(...)
  return table.concat({prefix, ...}, ':')
end

local function hash(name)
  local flat, fields = redis.call('HGETALL', name), {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

local function entry_time(entry)
  return tonumber(entry:match('^%d+'))
end

local function count(...)
  redis.call('HINCRBY', key('metrics'), table.concat({...}, '|'), 1)
end

local function observe(name, value)
  local bucket = '+Inf'
  for _, edge in ipairs(BUCKETS[name]) do
    if value <= tonumber(edge) then bucket = edge break end
  end
  count(name, bucket)
  redis.call('HINCRBYFLOAT', key('metrics'), name .. '|sum', value)
end

local function announce(id, type, body)
  redis.call('XADD', key('events'), '*', 'id', id, 'type', type, 'body', body)
end

local function wake()
  if redis.call('EXISTS', key('wake')) == 0 then redis.call('RPUSH', key('wake'), 1) end
end

-- False if the entry has been dealt with already.
local function take_entry(stream, entry)
  redis.call('XACK', key(stream), GROUP, entry)
  return redis.call('XDEL', key(stream), entry) == 1
end

-- A replay, or the end of retention, lets another run have the same id; its entry tells them apart.
local function unfinished(id, entry)
  local run = hash(key('run', id))
  if run.entry == entry and run.state ~= 'finished' and tonumber(run.format) <= RUN_FORMAT then return run end
end

local function leave_queue(id, run)
  redis.call('ZREM', key('waiting', run.solver or ''), id)
  redis.call('ZREM', key('waiting'), id)
end

-- Asks the run's subproblems to stop, and withdraws those that have not started.
local function stop_leases(id)
  for token, text in pairs(hash(key('leases'))) do
    local lease = cjson.decode(text)
    if lease.run == id and lease.worker then
      lease.stop = true
      redis.call('HSET', key('leases'), token, cjson.encode(lease))
    elseif lease.run == id then
      redis.call('HDEL', key('leases'), token)
    end
  end
end

function op.wake()
  wake()
end

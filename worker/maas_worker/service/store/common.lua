-- Every change of state is one operation of this script, so nothing comes between its writes. Redis undoes none of
-- them if the script fails half way, so `unfit_to_write` looks for every known cause of that before the first.
--
-- Python calls each function of `op` with keywords, which script.py puts in the order of the parameters here.
-- `run_id` and `entry` together name a run. Times are milliseconds of the server's clock, the only one that all
-- processes share; a parameter in another unit says so.

local prefix = ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local op = {}

local function key(...)
  return table.concat({prefix, ...}, ':')
end

local function as_table(names_and_values)
  local fields = {}
  for i = 1, #names_and_values, 2 do fields[names_and_values[i]] = names_and_values[i + 1] end
  return fields
end

local function read_hash(name)
  return as_table(redis.call('HGETALL', name))
end

local function entry_time(entry)
  return tonumber(entry:match('^%d+'))
end

local SHARED_KEYS = {
  stream = {'requests', 'commands', 'results', 'events'},
  hash = {'leases', 'enlisted', 'workers', 'metrics', 'replays', 'dead', 'dead-requests', 'dead-origins'},
  set = {'active'}, zset = {'waiting'}, list = {'wake'}, string = {'arrivals'},
}

local function missing_permissions(commands)
  local names = {}
  for _, command in ipairs(commands) do
    if not redis.acl_check_cmd(unpack(command)) then table.insert(names, command[1]) end
  end
  return names[1] and redis.error_reply(string.format('NOPERM the Redis user may not use %s on %s',
    table.concat(names, ', '), key('*')))
end

local function wrong_type(name, wanted)
  local found = redis.call('TYPE', name).ok
  return found ~= 'none' and found ~= wanted and
    redis.error_reply(string.format('MISCONF %s is a %s and must be a %s; delete it', name, found, wanted))
end

local function unfit_to_write()
  local refusal = missing_permissions(scripted_commands(key('any')))
  for wanted, names in pairs(SHARED_KEYS) do
    for _, name in ipairs(names) do refusal = refusal or wrong_type(key(name), wanted) end
  end
  for _, solver in ipairs(SOLVERS) do
    refusal = refusal or wrong_type(key('waiting', solver), 'zset') or wrong_type(key('newcomers', solver), 'zset')
  end
  return refusal
end

local function bad_retention(seconds)
  return not (seconds >= 1 and seconds < 1e12 and seconds % 1 == 0) and
    redis.error_reply('MISCONF the retention is out of range')
end

-- A metric is never worth an operation, so these cannot fail.
local function count(...)
  redis.pcall('HINCRBY', key('metrics'), table.concat({...}, '|'), 1)
end

local function observe(histogram, value)
  local bucket = '+Inf'
  for _, edge in ipairs(histogram_buckets()[histogram]) do
    if value <= tonumber(edge) then bucket = edge break end
  end
  count(histogram, bucket)
  redis.pcall('HINCRBYFLOAT', key('metrics'), histogram .. '|sum', value)
end

local function add_event(id, event_type, body)
  redis.call('XADD', key('events'), '*', 'id', id, 'type', event_type, 'body', body)
end

function op.wake_leader()
  if redis.call('EXISTS', key('wake')) == 0 then redis.call('RPUSH', key('wake'), 1) end
end

-- A replay, or the end of retention, lets another run have the same id; its entry tells them apart.
local function unfinished_run(run_id, entry)
  local run = read_hash(key('run', run_id))
  if run.entry == entry and run.state ~= 'finished' and tonumber(run.format) <= RUN_FORMAT then return run end
end

-- A booking or a hold can outlive its run's records, and is known by the run's id.
local function is_id_taken(run_id)
  return redis.call('EXISTS', key('run', run_id), key('booking', run_id), key('replaced', run_id),
    key('hold', run_id)) > 0
end

-- The entry comes first, so that runs of equal score are in order of arrival.
local function newcomer_member(run_id, entry)
  local milliseconds, sequence = entry:match('(%d+)-(%d+)')
  return string.format('%015.0f%06.0f %s', milliseconds, sequence, run_id)
end

local function leave_queue(run_id, run)
  if run.entry then redis.call('ZREM', key('newcomers', run.solver), newcomer_member(run_id, run.entry)) end
  redis.call('ZREM', key('waiting', run.solver or ''), run_id)
  redis.call('ZREM', key('waiting'), run_id)
end

local function write_lease(token, lease)
  redis.call('HSET', key('leases'), token, cjson.encode(lease))
end

local function leases_of(run_id)
  local leases = {}
  for token, text in pairs(read_hash(key('leases'))) do
    local lease = cjson.decode(text)
    if lease.run == run_id then leases[token] = lease end
  end
  return leases
end

-- Asks the run's subproblems to stop, and withdraws those that have not started.
local function stop_leases(run_id)
  for token, lease in pairs(leases_of(run_id)) do
    lease.stop = true
    if lease.worker then write_lease(token, lease) else redis.call('HDEL', key('leases'), token) end
  end
end

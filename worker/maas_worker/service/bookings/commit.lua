#!lua flags=allow-oom
-- Makes a booking command's writes, all or none. It runs on a full server too: some commands free memory, and the
-- others must not hold those up. KEYS: the leader and the version. ARGV: the sender's claim to lead, the version that
-- it read, the next version, and the writes as JSON.

if ARGV[1] ~= '' and redis.call('GET', KEYS[1]) ~= ARGV[1] then
  return redis.error_reply('DEPOSED another coordinator leads')
end
if (redis.call('GET', KEYS[2]) or '') ~= ARGV[2] then return 0 end

local writes = cjson.decode(ARGV[4])
table.insert(writes, {'SET', KEYS[2], ARGV[3]})

-- Redis does not undo a script that fails half-way, so whatever could refuse a write is asked first.
local needs = {SADD = 'set', SREM = 'set', ZADD = 'zset', ZREM = 'zset', XADD = 'stream'}
for _, write in ipairs(writes) do
  if not redis.acl_check_cmd(unpack(write)) then
    return redis.error_reply('NOPERM this user may not ' .. write[1] .. ' ' .. write[2])
  end
  local kind = needs[write[1]] and redis.call('TYPE', write[2]).ok
  if kind and kind ~= 'none' and kind ~= needs[write[1]] then
    return redis.error_reply('WRONGTYPE ' .. write[2] .. ' holds a ' .. kind)
  end
end
for _, write in ipairs(writes) do
  -- A metric is never worth a command.
  if write[1] == 'HINCRBY' then redis.pcall(unpack(write)) else redis.call(unpack(write)) end
end
return 1

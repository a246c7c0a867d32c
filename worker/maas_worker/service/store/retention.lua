-- Dropping what is past its retention.

-- The time of the first entry that the group has yet to read or to acknowledge.
local function first_needed_by(group, stream)
  local pending, last_read = redis.call('XPENDING', key(stream), group.name)[2], group['last-delivered-id']
  if pending then return entry_time(pending) end
  if last_read == '18446744073709551615-18446744073709551615' then return end -- Redis refuses to look past it.
  local unread = redis.call('XRANGE', key(stream), '(' .. last_read, '+', 'COUNT', 1)[1]
  return unread and entry_time(unread[1])
end

-- Drops older entries, but none that a consumer group needs. Returns the names of the groups that held it back.
function op.trim_stream(stream, retention_seconds)
  local due, holding_back = now - retention_seconds * 1000, {}
  local cut = due
  for name, group in pairs(consumer_groups(stream)) do
    local needed = first_needed_by(group, stream) or due
    if needed < due then table.insert(holding_back, name) end
    cut = math.min(cut, needed)
  end
  redis.call('XTRIM', key(stream), 'MINID', string.format('%.0f', math.max(0, cut)))
  redis.call('HSET', key('metrics'), 'retention_overdue_seconds|' .. stream, (due - cut) / 1000)
  return holding_back
end

-- Nothing for a run that must be left alone, as a held one must. Up to version 0.2 the time was not stored, and its
-- last sign of life stands in.
local function finish_time(run_id, run)
  if run.state ~= 'finished' or tonumber(run.format) > RUN_FORMAT then return end
  if redis.call('EXISTS', key('hold', run_id)) == 1 then return end
  return tonumber(run.finished) or math.max(run.submitted, run.closed or 0, run.ticked or 0)
end

-- What is filed by a request's entry lasts as long as its run, if it started one.
local function entry_finish_time(entry, run_id)
  run_id = run_id or redis.call('GET', key('receipt', entry, 'run')) or ''
  local run = read_hash(key('run', run_id))
  if run.entry == entry then return finish_time(run_id, run) end
  return math.min(now, entry_time(entry) or now)
end

-- The name begins with the entry, an @ and the run's id, percent-encoded. Up to version 0.2 it had only the entry.
local function jobs_finish_time(name)
  local entry, encoded_id = name:match('^([^:@]*)@?([^:]*)')
  local run_id = encoded_id:gsub('%%(%x%x)', function(hex) return string.char(tonumber(hex, 16)) end)
  return entry_finish_time(entry, run_id ~= '' and run_id or nil)
end

-- For each kind of key, from the rest of its name: when its retention began, and the keys that go with it.
local KEPT = {
  run = function(run_id)
    local since = finish_time(run_id, read_hash(key('run', run_id)))
    return since, {key('result', run_id), key('request', run_id), key('run', run_id)}
  end,
  jobs = function(name) return jobs_finish_time(name), {key('jobs', name)} end,
  receipt = function(name)
    local entry = name:match('^[^:]*')
    return entry_finish_time(entry), {key('receipt', entry), key('receipt', entry, 'run')}
  end,
}

-- Deletes the keys that are older than `retention_seconds`, and returns for how many of `names` it did.
-- With `shorten_the_rest`, younger ones will expire at that age.
function op.expire_keys(kind, names, retention_seconds, shorten_the_rest)
  local deleted = 0
  for _, name in ipairs(names) do
    local since, keys = KEPT[kind](name)
    local seconds_left = since and math.ceil(retention_seconds - (now - since) / 1000)
    if since and seconds_left <= 0 then
      deleted = deleted + math.min(1, redis.call('UNLINK', unpack(keys)))
    elseif since and shorten_the_rest then
      for _, one in ipairs(keys) do redis.call('EXPIRE', one, seconds_left, 'LT') end
    end
  end
  return deleted
end

-- No stored run is now kept for longer than this.
function op.note_retention(retention_seconds)
  redis.call('SET', key('retention'), string.format('%.0f', retention_seconds))
end

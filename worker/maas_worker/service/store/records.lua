-- Reading a run's request, its ledger of subproblems and its log of findings, each time as of one instant.

-- Tells the coordinator that the run's ledger or log has something new to read.
local function raise_revision(run_id)
  redis.call('HINCRBY', key('run', run_id), 'revision', 1)
end

local function begin_again(run_id, run)
  for token in pairs(leases_of(run_id)) do redis.call('HDEL', key('leases'), token) end
  redis.call('UNLINK', key('ledger', run_id), key('findings', run_id))
  redis.call('HDEL', key('run', run_id), 'logged', 'first_schedule', 'ticked')
  redis.call('HSET', key('run', run_id), 'clock', 0, 'turn', 0, 'resumed', 0,
    'state', run.cancel and 'closing' or 'running')
  redis.call('HINCRBY', key('run', run_id), 'restarts', 1)
  op.wake_leader()
end

-- The run goes on with another request, of which no earlier finding is true. `restarts` makes a second call do nothing.
function op.restart_run(run_id, entry, restarts, request, warnings, format)
  local run = unfinished_run(run_id, entry)
  if not run or run.cancel then return end
  if tonumber(run.restarts or 0) ~= restarts then return 1 end
  redis.call('HSET', key('request', run_id), 'resolved', request, 'warnings', warnings)
  redis.call('HSET', key('run', run_id), 'resolution', time[1] .. '.' .. time[2], 'format', format)
  begin_again(run_id, run)
  return 1
end

-- As `unfinished_run`. Outcomes say nothing without their findings, so a run whose log has been deleted or evicted
-- first starts again.
local function intact_run(run_id, entry)
  local run = unfinished_run(run_id, entry)
  if not (run and run.logged) or redis.call('EXISTS', key('findings', run_id)) == 1 then return run end
  begin_again(run_id, run)
  count('retries', 'outage')
  return unfinished_run(run_id, entry)
end

local function run_header(run_id, run)
  run.id, run.progress = run_id, nil
  return cjson.encode(run)
end

-- With its network inline, once it has been resolved.
local function stored_request(run_id)
  local name = key('request', run_id)
  local request = redis.call('HGET', name, 'resolved') or redis.call('HGET', name, 'submitted')
  return request and {request, redis.call('HGET', name, 'format'), redis.call('HGET', name, 'warnings')}
end

local function findings_after(run_id, cursor)
  return redis.call('XRANGE', key('findings', run_id), '(' .. cursor, '+')
end

local function all_records(run_id, run)
  return {run_header(run_id, run), redis.call('HGETALL', key('ledger', run_id)), findings_after(run_id, LOG_START)}
end

-- Returns the request and all records. With `most_bytes`, a larger request is left for a later call.
function op.load_run(run_id, entry, coordinator, most_bytes)
  if not intact_run(run_id, entry) then return end
  local request = stored_request(run_id)
  if most_bytes and request and #request[1] > most_bytes then return end
  op.count_coordinator_try(run_id, entry, coordinator)
  return {request, all_records(run_id, unfinished_run(run_id, entry))}
end

function op.read_records(run_id, entry, ledger_fields, cursor)
  local run, ledger = intact_run(run_id, entry), {}
  if not run then return end
  for _, name in ipairs(ledger_fields) do
    table.insert(ledger, name)
    table.insert(ledger, redis.call('HGET', key('ledger', run_id), name))
  end
  return {run_header(run_id, run), ledger, findings_after(run_id, cursor)}
end

function op.delete_findings(run_id, entry, finding_ids)
  if not unfinished_run(run_id, entry) then return end
  for _, finding_id in ipairs(finding_ids) do redis.call('XDEL', key('findings', run_id), finding_id) end
end

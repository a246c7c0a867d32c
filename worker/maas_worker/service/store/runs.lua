-- A run's life: queued, running (or parked between turns), closing, finished.

local function join_queue(run_id, solver, rank)
  redis.call('ZADD', key('waiting', solver), rank, run_id)
  redis.call('ZADD', key('waiting'), now, run_id)
  redis.call('HSET', key('run', run_id), 'queued', now)
  op.wake_leader()
end

-- Behind all of the same priority, ahead of all of a lower one.
local function next_rank(priority)
  return redis.call('INCR', key('arrivals')) - priority * 1e12
end

-- `ending` has the result's `status`, its `gap`, the `reason` of a failure, and the last `progress` event.
local function finish_run(run_id, run, ending, retention_seconds, result, further_fields)
  redis.call('XADD', key('results'), '*', 'id', run_id, 'status', ending.status, 'body', result,
    unpack(further_fields or {}))
  redis.call('SET', key('result', run_id), result, 'EX', retention_seconds)
  redis.call('HSET', key('run', run_id), 'state', 'finished', 'finished', now, 'status', ending.status,
    'progress', ending.progress)
  add_event(run_id, 'finished', ending.progress)
  redis.call('EXPIRE', key('run', run_id), retention_seconds)
  redis.call('EXPIRE', key('request', run_id), retention_seconds)
  redis.call('UNLINK', key('ledger', run_id), key('findings', run_id))
  redis.call('SREM', key('active'), run_id)
  leave_queue(run_id, run)
  stop_leases(run_id)
  count('requests', ending.status)
  observe('end_to_end_seconds', (now - run.submitted) / 1000)
  if run.started then observe('solve_seconds', run.clock / 1000) end
  if ending.gap then observe('gap_percent', ending.gap) end
  op.wake_leader()
end

-- Takes an entry off the requests stream, and returns its receipt. If the run is new, `begin` is called with the time
-- of its submission and, for a replayed dead letter, with how it was first read.
local function record_entry(run_id, entry, digest, repeat_events, retention_seconds, begin)
  local known_digest, receipt = redis.call('HGET', key('run', run_id), 'digest'), 'new'
  if not remove_entry('requests', entry) then return 'gone' end
  local letter, origin = take_replay(entry)
  if letter and (known_digest == digest or not is_id_taken(run_id)) then op.drop_dead_letter(letter) end
  if is_id_taken(run_id) then
    receipt = known_digest == digest and 'duplicate' or 'conflict'
    add_event(run_id, receipt, repeat_events[receipt])
    count('repeated_requests', receipt)
  else
    local submitted = math.min(now, entry_time(entry))
    redis.call('UNLINK', key('request', run_id), key('ledger', run_id), key('findings', run_id))
    redis.call('HSET', key('run', run_id), 'format', 1, 'entry', entry, 'digest', digest,
      'submitted', submitted)
    begin(submitted, origin)
  end
  redis.call('SET', key('receipt', entry), receipt, 'EX', retention_seconds)
  redis.call('SET', key('receipt', entry, 'run'), run_id, 'EX', retention_seconds)
  return receipt
end

function op.queue_request(run_id, entry, digest, repeat_events, retention_seconds,
    request, file_format, warnings, solver, priority, time_limit, repeatable, format, progress)
  return record_entry(run_id, entry, digest, repeat_events, retention_seconds, function(_, origin)
    local rank = next_rank(priority)
    redis.call('HSET', key('run', run_id), 'state', 'queued', 'solver', solver, 'priority', priority, 'rank', rank,
      'limit', time_limit, 'clock', 0, 'progress', progress, 'repeatable', repeatable and 1 or 0, 'format', format)
    redis.call('HSET', key('request', run_id), 'submitted', request, 'warnings', origin.warnings or warnings,
      'format', origin.format or file_format)
    redis.call('ZADD', key('newcomers', solver), time_limit - priority * 1e12, newcomer_member(run_id, entry))
    join_queue(run_id, solver, rank)
    add_event(run_id, 'queued', progress)
  end)
end

function op.refuse_request(run_id, entry, digest, repeat_events, retention_seconds, message, default_id, ending, result)
  return record_entry(run_id, entry, digest, repeat_events, retention_seconds, function(submitted, origin)
    finish_run(run_id, {submitted = submitted}, ending, retention_seconds, result)
    if ending.status == 'failed' then
      origin.default_id = default_id
      keep_dead_letter(run_id, ending.reason, message, origin)
    end
  end)
end

function op.admit_run(run_id, entry)
  local run = unfinished_run(run_id, entry)
  if not run then return end
  leave_queue(run_id, run)
  redis.call('SADD', key('active'), run_id)
  redis.call('HSET', key('run', run_id), 'turn', run.turn or run.clock, 'resumed', run.clock,
    'waited', now - (run.queued or now))
end

function op.park_run(run_id, entry, to_back)
  local run = unfinished_run(run_id, entry)
  if not run or run.cancel or run.state == 'closing' then return end
  local rank = to_back and next_rank(run.priority) or run.rank
  redis.call('SREM', key('active'), run_id)
  redis.call('HSET', key('run', run_id), 'rank', rank)
  if to_back then redis.call('HDEL', key('run', run_id), 'turn') end
  join_queue(run_id, run.solver, rank)
  if run.repeatable ~= '1' then stop_leases(run_id) end
end

-- The first resolution stands, since findings are true only of the calendar that they were found on. Returns it if it
-- is an earlier one.
function op.store_resolved_request(run_id, entry, request, format)
  if not unfinished_run(run_id, entry) then return end
  if redis.call('HSETNX', key('request', run_id), 'resolved', request) == 0 then
    return redis.call('HGET', key('request', run_id), 'resolved')
  end
  redis.call('HSET', key('run', run_id), 'resolution', time[1] .. '.' .. time[2], 'format', format)
end

function op.report_progress(run_id, entry, progress)
  if not unfinished_run(run_id, entry) then return end
  redis.call('HSET', key('run', run_id), 'progress', progress)
  add_event(run_id, 'running', progress)
end

local function begin_closing(run_id)
  redis.call('HSET', key('run', run_id), 'state', 'closing', 'closed', now)
  stop_leases(run_id)
  op.wake_leader()
end

-- A coordinator finds a run finished from its copy of the records. If Redis has lost some of them since, whoever built
-- the result from the rest would publish too little. Returns whether the run is cancelled.
function op.close_run(run_id, entry, revision, restarts)
  local run = unfinished_run(run_id, entry)
  if not run then return end
  if tonumber(run.revision or 0) < revision or tonumber(run.restarts or 0) ~= restarts then
    return redis.error_reply(WRITES_LOST)
  end
  begin_closing(run_id)
  return run.cancel
end

-- Counts the coordinators that have had the run in hand since one last lived through that. Each counts once, however
-- often an outage makes it begin again.
function op.count_coordinator_try(run_id, entry, coordinator)
  local run = unfinished_run(run_id, entry)
  if not run then return 0 end
  local tried_by, mark = run.tries and run.tried_by or '', '<' .. coordinator .. '>'
  if tried_by:find(mark, 1, true) then return tonumber(run.tries) end
  redis.call('HSET', key('run', run_id), 'tried_by', tried_by .. mark)
  return redis.call('HINCRBY', key('run', run_id), 'tries', 1)
end

function op.clear_coordinator_tries(run_id, entry)
  if unfinished_run(run_id, entry) then redis.call('HDEL', key('run', run_id), 'tries', 'tried_by') end
end

-- A summary has a value in `jobs` for each of `jobs_keys`. `further_fields` are names and values for the stream entry.
function op.publish_result(run_id, entry, ending, retention_seconds, result, jobs_keys, jobs, further_fields)
  local run = unfinished_run(run_id, entry)
  if not run then return 0 end
  local request = ending.status == 'failed' and (redis.call('HGET', key('request', run_id), 'submitted') or '')
  for i, name in ipairs(jobs_keys) do redis.call('SET', name, jobs[i], 'EX', retention_seconds) end
  finish_run(run_id, run, ending, retention_seconds, result, further_fields)
  if request then keep_dead_letter(run_id, ending.reason, request, origin_of(run_id)) end
  return 1
end

-- Returns the status that the run has or will have, or `closing` if it is too late, and then the run's format.
-- An unknown run is `unread` while its request may still be on the stream. `empty_result` is for a run not yet begun.
function op.cancel_run(run_id, command_entry, ending, retention_seconds, empty_result)
  local found = read_hash(key('run', run_id))
  if not found.entry then return {op.holds_earlier_message('requests', command_entry) and 'unread' or 'unknown', 0} end
  local run = unfinished_run(run_id, found.entry)
  if not run then return {found.status or 'unknown', found.format} end
  if run.state == 'closing' then return {run.cancel and 'cancelled' or 'closing', run.format} end
  if not run.started then
    finish_run(run_id, run, ending, retention_seconds, empty_result)
  else
    redis.call('HSET', key('run', run_id), 'cancel', 1)
    op.admit_run(run_id, run.entry)
    begin_closing(run_id)
  end
  return {'cancelled', run.format}
end

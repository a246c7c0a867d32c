-- A run's life: queued, running (or parked between turns), closing, finished.

local function enqueue(id, solver, rank)
  redis.call('ZADD', key('waiting', solver), rank, id)
  redis.call('ZADD', key('waiting'), now, id)
  wake()
end

-- Behind all of the same priority, ahead of all of a lower one.
local function next_rank(priority)
  return redis.call('INCR', key('arrivals')) - priority * 1e12
end

local function publish(id, run, ending, result, request, ...)
  redis.call('XADD', key('results'), '*', 'id', id, 'status', ending.status, 'body', result, ...)
  redis.call('SET', key('result', id), result, 'EX', ending.keep)
  redis.call('HSET', key('run', id), 'state', 'finished', 'status', ending.status, 'progress', ending.progress)
  announce(id, 'finished', ending.progress)
  if ending.status == 'failed' then
    request = request or redis.call('HGET', key('request', id), 'submitted') or ''
    redis.call('HSET', key('dead'), id, cjson.encode({reason = ending.reason, at = now}))
    redis.call('HSET', key('dead-requests'), id, request)
  end
  redis.call('EXPIRE', key('run', id), ending.keep)
  redis.call('EXPIRE', key('request', id), ending.keep)
  redis.call('UNLINK', key('ledger', id), key('findings', id))
  redis.call('SREM', key('active'), id)
  leave_queue(id, run)
  stop_leases(id)
  count('requests', ending.status)
  observe('end_to_end_seconds', (now - run.submitted) / 1000)
  if run.started then observe('solve_seconds', run.clock / 1000) end
  if ending.gap then observe('gap_percent', ending.gap) end
  wake()
end

-- Turns an entry of the requests stream into a queued run, or with `ending` into a result at once.
function op.record(a, request, result)
  if not take_entry('requests', a.entry) then return 'gone' end
  local digest, receipt = redis.call('HGET', key('run', a.id), 'digest'), 'new'
  if redis.call('EXISTS', key('run', a.id)) == 1 then
    receipt = digest == a.digest and 'duplicate' or 'conflict'
    announce(a.id, receipt, a.repeats[receipt])
    count('repeated_requests', receipt)
  else
    local submitted = math.min(now, entry_time(a.entry))
    redis.call('HSET', key('run', a.id), 'format', RUN_FORMAT, 'entry', a.entry, 'digest', a.digest,
      'submitted', submitted)
    if a.ending then
      publish(a.id, {submitted = submitted}, a.ending, result, request)
    else
      local rank = next_rank(a.priority)
      redis.call('HSET', key('run', a.id), 'state', 'queued', 'solver', a.solver, 'priority', a.priority,
        'rank', rank, 'limit', a.limit, 'clock', 0, 'progress', a.progress)
      redis.call('HSET', key('request', a.id), 'submitted', request, 'warnings', a.warnings, 'format', a.format)
      enqueue(a.id, a.solver, rank)
      announce(a.id, 'queued', a.progress)
    end
  end
  redis.call('SET', key('receipt', a.entry), receipt, 'EX', a.keep)
  return receipt
end

function op.admit(a)
  local run = unfinished(a.id, a.entry)
  if not run then return end
  leave_queue(a.id, run)
  redis.call('SADD', key('active'), a.id)
  redis.call('HSET', key('run', a.id), 'turn', run.clock)
  wake()
end

function op.park(a)
  local run = unfinished(a.id, a.entry)
  if not run or run.cancel or run.state == 'closing' then return end
  local rank = a.to_back and next_rank(run.priority) or run.rank
  redis.call('SREM', key('active'), a.id)
  redis.call('HSET', key('run', a.id), 'rank', rank)
  enqueue(a.id, run.solver, rank)
  stop_leases(a.id)
end

-- The first resolution stands, since findings are true only of the calendar that they were found on.
function op.resolve(a, request)
  if not unfinished(a.id, a.entry) then return end
  redis.call('HSETNX', key('request', a.id), 'resolved', request)
  return redis.call('HGET', key('request', a.id), 'resolved')
end

function op.report(a)
  if not unfinished(a.id, a.entry) then return end
  redis.call('HSET', key('run', a.id), 'progress', a.progress)
  announce(a.id, 'running', a.progress)
end

function op.close(a)
  if not unfinished(a.id, a.entry) then return end
  redis.call('HSET', key('run', a.id), 'state', 'closing', 'closed', now)
  stop_leases(a.id)
  wake()
end

function op.begin_result(a)
  return unfinished(a.id, a.entry) and redis.call('HINCRBY', key('run', a.id), 'builds', 1) or 0
end

-- Further bodies are further fields of the entry.
function op.publish(a, result, ...)
  local run = unfinished(a.id, a.entry)
  if not run then return 0 end
  publish(a.id, run, a.ending, result, nil, ...)
  return 1
end

-- Returns the status that the run has or will have, `closing` if it is too late, and nothing for an unknown run.
function op.cancel(a, result)
  local found = hash(key('run', a.id))
  local run = found.entry and unfinished(a.id, found.entry)
  if not run then return found.status end
  if run.state == 'closing' then return run.cancel and 'cancelled' or 'closing' end
  if not run.started then
    publish(a.id, run, a.ending, result)
  else
    redis.call('HSET', key('run', a.id), 'cancel', 1)
    op.admit({id = a.id, entry = run.entry})
    op.close({id = a.id, entry = run.entry})
  end
  return 'cancelled'
end

function op.reply(a, reply)
  if not take_entry('commands', a.entry) then return end
  announce(a.id, 'reply', reply)
  count('commands', a.type, a.outcome)
end

function op.drop_dead_letter(a)
  redis.call('HDEL', key('dead-requests'), a.id)
  return redis.call('HDEL', key('dead'), a.id)
end

function op.replay(a)
  local request = redis.call('HGET', key('dead-requests'), a.id)
  if not request then return end
  op.drop_dead_letter(a)
  -- Once retention has freed the id, another run may hold it, and that one stands.
  if redis.call('HGET', key('run', a.id), 'status') == 'failed' then
    redis.call('DEL', key('run', a.id), key('result', a.id), key('request', a.id))
  end
  return redis.call('XADD', key('requests'), '*', 'body', request)
end

-- A lease is the right to work on one subproblem. It holds a worker's slot until it ends, even past its run's end.

-- Gaps this short between two subproblems are the run's own time; longer ones are waiting.
local HAND_OVER = 250

-- Tells the coordinator that the run's ledger or log has something new to read.
local function revise(id)
  redis.call('HINCRBY', key('run', id), 'revision', 1)
end

local function read_lease(token)
  local text = redis.call('HGET', key('leases'), token)
  return text and cjson.decode(text)
end

local function write_lease(token, lease)
  redis.call('HSET', key('leases'), token, cjson.encode(lease))
end

-- The run's clock covers only time in which some subproblem was provably at work.
local function run_clock(id, run, from, to)
  from = math.max(from, tonumber(run.ticked) or from)
  if to < from or run.state == 'closing' then return end
  run.clock = run.clock + to - from
  redis.call('HSET', key('run', id), 'clock', run.clock, 'ticked', to)
end

function op.issue(a)
  local run = unfinished(a.id, a.entry)
  if not run or run.state == 'closing' then return 0 end
  local ledger = key('ledger', a.id)
  if redis.call('HEXISTS', ledger, 'outcome:' .. a.number) == 1 then return 0 end
  if a.number > 0 and redis.call('HEXISTS', ledger, 'entry:' .. a.number - 1) == 0 then
    return redis.error_reply('DEPOSED Redis has lost writes that this coordinator remembers')
  end
  redis.call('HSETNX', ledger, 'entry:' .. a.number, a.line)
  write_lease(a.token, {run = a.id, entry = a.entry, number = a.number, solver = a.solver, queue = a.queue,
    since = now, expires = now + a.lease, keep = a.keep})
  op.survived(a)
  return 1
end

-- Only one delivery of a task gets the lease. That one may ask again, if it never heard the answer.
function op.claim(a)
  local lease = read_lease(a.token)
  local run = lease and (lease.delivery or a.delivery) == a.delivery and unfinished(lease.run, lease.entry)
  if not run then return end
  lease.worker, lease.delivery = a.worker, a.delivery
  lease.since, lease.beat, lease.expires = now, now, now + a.lease
  write_lease(a.token, lease)
  if not run.started then
    redis.call('HSET', key('run', lease.run), 'state', 'running', 'started', now)
    observe('queue_wait_seconds', (now - run.submitted) / 1000)
  end
  local ticked = tonumber(run.ticked)
  if ticked and now - ticked <= HAND_OVER then run_clock(lease.run, run, ticked, now) end
  return {lease.run, lease.entry, run.resolution or ''}
end

-- The heartbeat: renews the lease, and trades findings. Returns whether to stop, the new cursor, and the news.
-- Findings stay true when a lease is lost, so they are taken even then.
function op.exchange(a, ...)
  local lease, run = read_lease(a.token), unfinished(a.id, a.entry)
  if lease then
    if run then run_clock(a.id, run, lease.beat, now - a.idle) end
    lease.beat, lease.expires = now, now + a.lease
    write_lease(a.token, lease)
  end
  if not run or (run.resolution or '') ~= a.resolution then return {1, a.cursor, {}} end
  local log, cursor, news = key('findings', a.id), a.cursor, {}
  for i, entry in ipairs(redis.call('XRANGE', log, '(' .. cursor, '+')) do
    cursor, news[i] = entry[1], entry[2][2]
  end
  for _, finding in ipairs({...}) do cursor = redis.call('XADD', log, '*', 'finding', finding) end
  if ... then revise(a.id) end
  if a.schedule and redis.call('HSETNX', key('run', a.id), 'first_schedule', run.clock) == 1 then
    -- A small run's first subproblem is likely to bring the result in a moment.
    if not (lease and lease.keep and lease.number == 0) then wake() end
  end
  return {(not lease or lease.stop) and 1 or 0, cursor, news}
end

-- `text` is the outcome as its sender wrote it, since cjson would round its numbers.
local function write_outcome(lease, text)
  local outcome = cjson.decode(text)
  if redis.call('HSETNX', key('ledger', lease.run), 'outcome:' .. lease.number, text) == 1 then
    count('subproblems', outcome.solver, outcome.state)
  end
end

local function lose(lease, cause, attempts)
  local ledger = key('ledger', lease.run)
  redis.call('HSET', ledger, 'cause:' .. lease.number, cause)
  if redis.call('HINCRBY', ledger, 'lost:' .. lease.number, 1) < attempts then
    count('retries', 'lost')
  else
    write_outcome(lease, cjson.encode({state = 'failed', solver = lease.solver, seconds = 0}))
  end
end

local function end_lease(token)
  local lease = read_lease(token)
  if not lease then return end
  redis.call('HDEL', key('leases'), token)
  wake()
  local run = unfinished(lease.run, lease.entry)
  if run then revise(lease.run) end
  return lease, run
end

-- The bodies are findings that count only with the outcome.
function op.finish(a, ...)
  local lease, run = end_lease(a.token)
  if not run then return end
  if a.hand_back and run.state ~= 'closing' then
    count('retries', 'handed_back')
  else
    for _, finding in ipairs({...}) do redis.call('XADD', key('findings', lease.run), '*', 'finding', finding) end
    if a.schedule then redis.call('HSETNX', key('run', lease.run), 'first_schedule', run.clock) end
    write_outcome(lease, a.outcome)
  end
end

-- A lease with `keep`, the coordinator's retention, gives the right to publish while the run has no other.
local function sole_lease(a)
  local own, run = read_lease(a.token), unfinished(a.id, a.entry)
  if not (own and own.keep and run) or run.state == 'closing' or (run.resolution or '') ~= a.resolution then return end
  for token, text in pairs(hash(key('leases'))) do
    if token ~= a.token and cjson.decode(text).run == a.id then return end
  end
  return own, run
end

function op.sole_holder(a)
  local _, run = sole_lease(a)
  if not run then return end
  run.id, run.progress = a.id, nil
  return cjson.encode(run)
end

-- `finish` and `publish` in one, if the run's records are still those that the result was built from.
function op.conclude(a, ...)
  local lease, run = sole_lease(a)
  if not run or tonumber(run.revision or 0) ~= a.revision or bad_retention(lease.keep) then return 0 end
  end_lease(a.token)
  write_outcome(lease, a.outcome)
  -- However quick a run is, its watchers see it running, with a front, before it is finished.
  if not cjson.decode(run.progress).front[1] then op.report(a) end
  a.ending.keep = lease.keep
  return op.publish(a, ...)
end

function op.lose(a)
  local lease, run = end_lease(a.token)
  if run then lose(lease, a.cause, a.attempts) end
end

-- A task that never started says nothing about its subproblem, so it costs no attempt.
function op.expire(a)
  local lease = read_lease(a.token)
  if not lease or lease.expires > now then return 0 end
  local _, run = end_lease(a.token)
  if run and lease.worker then
    lose(lease, 'its worker stopped answering', a.attempts)
  elseif run then
    count('retries', 'unstarted')
  end
  return 1
end

function op.forget(a)
  if not unfinished(a.id, a.entry) then return end
  for _, place in ipairs(a.places) do redis.call('XDEL', key('findings', a.id), place) end
end

function op.preempt(a)
  local lease = read_lease(a.token)
  if not lease then return end
  lease.stop = true
  write_lease(a.token, lease)
end

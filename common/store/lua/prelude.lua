-- Goes before every script. The keys, each under `fleetcover:`:
--
--   version              the layout's version
--   sweeps               sorted set: every sweep's id, by the time of its submission
--   active               sorted set: the ids of the sweeps that have work left
--   name:NAME            list: its sweeps, latest first; a new one may reuse their rows
--   sweep:ID             hash: the packed sweep, its counts, its ticket and its account of time
--   sweep:ID:pending     sorted set: the ranges "FIRST:STOP" that wait, by FIRST
--   sweep:ID:rows        hash: run -> msgpack row
--   sweep:ID:failed      sorted set: the runs whose row is an error
--   sweep:ID:attempts    hash: run -> "COUNT:CAUSE", for runs that failed and have no row yet;
--                        and lost:RUN -> "COUNT:ROOM", for those whose worker died
--   sweep:ID:scenarios   set: the digests that it uses
--   scenario:DIGEST      a packed scenario; scenario:DIGEST:users is the set of its sweeps
--   upload:ANY           a scenario on its way in; it expires
--   leases               hash: lease -> JSON {sweep, first, stop, until, worker, room}
--   wary:WORKER          is there while that worker may hold a lease with a `room`
--   workers              hash: name -> JSON {until, report}
--   pulse                hash: the last heartbeat, and until when no lease may expire
--   counters             hash: all that the metrics count; it only grows
--   throughput           hash: a ring of "SLICE:RUNS", ten seconds to a slice
--   tickets              list: Celery's queue
--
-- The invariant: each run of a sweep is in exactly one of pending, a lease, and rows.
--
-- A script without the flag allow-oom is refused whole by a full Redis, never stopped half way.

local call = redis.call
local function key(...) return 'fleetcover:' .. table.concat({...}, ':') end

local layout = table.remove(ARGV, 1)
if tonumber(call('GET', key('version')) or layout) > tonumber(layout) then
  return redis.error_reply('NEWER format')
end

local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

local function hand_back(sweep, first, stop)
  if first < stop then
    call('ZADD', key('sweep', sweep, 'pending'), first, string.format('%d:%d', first, stop))
  end
end

-- Count a failed attempt. The run waits alone, so that no other shares its fate.
local function charge(sweep, run, cause, at_least)
  local attempts = key('sweep', sweep, 'attempts')
  local count = tonumber(string.match(call('HGET', attempts, run) or '0', '^%d+'))
  call('HSET', attempts, run, math.max(count + 1, at_least or 1) .. ':' .. cause)
  hand_back(sweep, run, run + 1)
end

-- The records of a hash of JSON values.
local function records(name)
  local flat, found = call('HGETALL', key(name)), {}
  for i = 1, #flat, 2 do found[flat[i]] = cjson.decode(flat[i + 1]) end
  return found
end

-- Bring a sweep's account of the slots' time up to now; then add `change` to its busy slots.
--
-- `served` is its slot-seconds over its priority, and `recent` a fading mean of its busy slots.
-- An account from before the sweep was last queued is void, and comes back with no `served`.
local function account(sweep, change)
  local MEMORY, LONGEST_STEP = 30, 2  -- seconds; heartbeats come sooner, unless all is paused
  local record, since = key('sweep', sweep), call('ZSCORE', key('active'), sweep)
  local opened, priority, at, busy, served, recent = unpack(call('HMGET', record,
    'opened', 'priority', 'accounted_at', 'busy', 'served', 'recent'))
  priority = tonumber(priority or 1)
  if not since or opened ~= since then return {since = since, priority = priority, busy = 0} end
  local step = math.min(math.max(now - at, 0), LONGEST_STEP)
  served = served + busy * step / priority
  recent = busy + (recent - busy) * math.exp(-step / MEMORY)
  busy = math.max(busy + change, 0)
  call('HSET', record, 'accounted_at', now, 'busy', busy, 'served', served, 'recent', recent)
  return {since = since, priority = priority, busy = busy, served = served}
end

-- Take a sweep out of work. Its leases go back, and their holders find them gone.
local function halt(sweep)
  for id, lease in pairs(records('leases')) do
    if lease.sweep == sweep then
      hand_back(sweep, lease.first, lease.stop)
      call('HDEL', key('leases'), id)
    end
  end
  call('ZREM', key('active'), sweep)
end

-- The serial of a new ticket, which the caller must send; 0 if no run waits.
local function issue_ticket(sweep)
  local record, serial = key('sweep', sweep), 0
  if call('EXISTS', key('sweep', sweep, 'pending')) == 1 then
    serial = call('HINCRBY', record, 'serial', 1)
  end
  call('HSET', record, 'ticket', serial, 'ticket_at', now)
  return serial
end

-- Put a sweep to work, if it has any and is not at work already.
local function activate(sweep)
  local record = key('sweep', sweep)
  if call('EXISTS', key('sweep', sweep, 'pending')) == 0 then return 0 end
  if call('ZADD', key('active'), 'NX', now, sweep) == 0 then return 0 end
  call('HSET', record, 'queued_at', now)
  call('HDEL', record, 'from_time', 'from_done', 'next_time', 'next_done')
  return issue_ticket(sweep)
end

#!lua
-- Lease the head of the waiting runs of the sweep that is furthest behind its share of the time.
-- After the fixed arguments come the sweeps that this slot can do, each with the runs that it wants.
-- If `serial` is the ticket of the sweep `invited`, issue the next one.
local invited, serial, id, worker, seconds = unpack(ARGV, 1, 5)
local wanted = {}
for i = 6, #ARGV, 2 do wanted[ARGV[i]] = tonumber(ARGV[i + 1]) end

-- A sweep lets those that it extends finish first, and then copies their rows.
local function is_ready(sweep, since)
  for other in string.gmatch(call('HGET', key('sweep', sweep), 'extends'), '%S+') do
    if tonumber(call('ZSCORE', key('active'), other) or since) < tonumber(since) then return false end
  end
  return call('EXISTS', key('sweep', sweep, 'pending')) == 1
end

-- How long a slot stays with one of its runs: the mean, or with none finished, the time so far.
local function run_seconds(sweep)
  local spent, done, reused, began = unpack(call('HMGET', key('sweep', sweep),
    'slot_seconds', 'done', 'reused', 'from_time'))
  return done - reused > 0 and spent / (done - reused) or now - (began or now)
end

-- The sweep that will have been served least once the runs in hand have ended.
local function neediest()
  local active, accounts, least, horizon = call('ZRANGE', key('active'), 0, -1), {}, nil, 1
  for i, sweep in ipairs(active) do
    local own = account(sweep, 0)
    own.ready = wanted[sweep] and is_ready(sweep, own.since)
    if own.ready then horizon = math.max(horizon, run_seconds(sweep)) end
    if own.served then least = math.min(least or own.served, own.served) end
    accounts[i] = own
  end
  local best
  for i, own in ipairs(accounts) do
    if not own.served then  -- a newcomer starts level with the others
      own.served = least or 0
      call('HSET', key('sweep', active[i]), 'opened', own.since, 'accounted_at', now,
        'busy', 0, 'served', own.served, 'recent', 0)
    end
    own.outlook = own.served + own.busy * horizon / own.priority
    if own.ready and (not best or own.outlook < accounts[best].outlook) then best = i end
  end
  -- One that cannot use its share saves none of it up.
  local floor = best and accounts[best].served - horizon / accounts[best].priority
  for i, own in ipairs(best and accounts or {}) do
    if not own.ready and own.served < floor then call('HSET', key('sweep', active[i]), 'served', floor) end
  end
  return best and active[best]
end

-- How many more leases this worker may take. A run under suspicion has `room` for only so many.
local function vacancies()
  if call('EXISTS', key('wary', worker)) == 0 then return math.huge end
  local held, room = 0, math.huge
  for _, lease in pairs(records('leases')) do
    if lease.worker == worker then held, room = held + 1, math.min(room, lease.room or room) end
  end
  if room == math.huge then call('DEL', key('wary', worker)) end
  return room - held
end

local function new_lease(sweep)
  local record = key('sweep', sweep)
  local total, done = unpack(call('HMGET', record, 'total', 'done'))
  local first, last = string.match(call('ZPOPMIN', key('sweep', sweep, 'pending'))[1], '(%d+):(%d+)')
  -- Leases shrink as a sweep nears its end, so that all slots finish together.
  local fair = math.ceil((total - done) / (4 * (call('HLEN', key('leases')) + 1)))
  local stop = math.min(last, first + math.min(wanted[sweep], fair))
  hand_back(sweep, stop, tonumber(last))
  local lease = {
    sweep = sweep, first = tonumber(first), stop = stop, ['until'] = now + seconds, worker = worker,
  }
  local losses = call('HGET', key('sweep', sweep, 'attempts'), 'lost:' .. first)
  if losses and not string.match(losses, ':0$') then
    lease.room = tonumber(string.match(losses, '%d+$'))
    call('SET', key('wary', worker), 1, 'EX', 30 * 86400)
  end
  call('HSET', key('leases'), id, cjson.encode(lease))
  account(sweep, 1)
  if call('HSETNX', record, 'from_time', now) == 1 then
    call('HSET', record, 'from_done', done, 'next_time', now, 'next_done', done)
  end
  return lease
end

local lease = call('HGET', key('leases'), id)  -- is there if the last answer was lost
if lease then
  lease = cjson.decode(lease)
elseif vacancies() > 0 then
  local sweep = neediest()
  lease = sweep and new_lease(sweep)
end

local successor = 0
if serial == call('HGET', key('sweep', invited), 'ticket') then
  if lease then
    successor = issue_ticket(invited)
  else
    call('HSET', key('sweep', invited), 'ticket', 0)  -- a heartbeat issues another, if runs wait
  end
end
if not lease then return nil end

local queued_at, earlier = unpack(call('HMGET', key('sweep', lease.sweep), 'queued_at', 'earlier'))
return {
  lease.sweep, lease.first, lease.stop, successor, tostring(now - queued_at), earlier,
  call('HGET', key('sweep', lease.sweep, 'attempts'), lease.first) or '0:',
  lease.room and vacancies() < 0 and 1 or 0,
}

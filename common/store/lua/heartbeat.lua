#!lua flags=allow-oom
-- Renew a worker and its leases, take back what has expired, and replace lost tickets.
-- Returns the leases that are no longer the worker's, and the tickets that it must send.
local worker, report, seconds = ARGV[1], ARGV[2], tonumber(ARGV[3])
local TICKET_PATIENCE, MAX_ATTEMPTS = 2, 3

-- After a silence it may be Redis that was away, so every holder gets time to renew.
local last_beat, calm_until = unpack(call('HMGET', key('pulse'), 'last_beat', 'calm_until'))
if now - (last_beat or 0) > seconds / 4 then calm_until = now + 2 * seconds / 3 end
call('HSET', key('pulse'), 'last_beat', now, 'calm_until', calm_until)
call('HSET', key('workers'), worker, cjson.encode({['until'] = now + seconds, report = report}))

local lost = {}
for i = 4, #ARGV do
  local lease = call('HGET', key('leases'), ARGV[i])
  if lease then
    lease = cjson.decode(lease)
    lease['until'] = now + seconds
    call('HSET', key('leases'), ARGV[i], cjson.encode(lease))
  else
    table.insert(lost, ARGV[i])
  end
end

-- The rest is done by whichever worker comes first, twice a second at most.
-- Counting the busy slots takes in what expired, and the leases of the first release's workers.
if call('SET', key('pulse', 'counted'), 1, 'NX', 'PX', 450) then
  local busy = {}
  for _, lease in pairs(records('leases')) do busy[lease.sweep] = (busy[lease.sweep] or 0) + 1 end
  for _, sweep in ipairs(call('ZRANGE', key('active'), 0, -1)) do
    account(sweep, 0)
    call('HSET', key('sweep', sweep), 'busy', busy[sweep] or 0)
  end
end
if not call('SET', key('pulse', 'swept'), 1, 'NX', 'PX', 450) then return {lost, {}} end

for name, record in pairs(records('workers')) do
  if record['until'] < now then call('HDEL', key('workers'), name) end
end

-- A run that was alone on a worker that died is charged for that. With others beside it, no one
-- knows which was to blame: from its second loss on it gets half as many neighbours each time.
local function blame(sweep, run, company)
  local attempts, field = key('sweep', sweep, 'attempts'), 'lost:' .. run
  local losses = string.match(call('HGET', attempts, field) or '0', '^%d+') + 1
  local room = losses > 1 and math.ceil(company / 2) or 0
  call('HSET', attempts, field, losses .. ':' .. room)
  if company > 1 then return hand_back(sweep, run, run + 1) end
  charge(sweep, run, 'its worker died or lost Redis', math.min(losses, MAX_ATTEMPTS))
end

local leases, company, dead = now > tonumber(calm_until) and records('leases') or {}, {}, {}
for id, lease in pairs(leases) do
  lease.worker = lease.worker or id  -- the first release names none
  company[lease.worker] = (company[lease.worker] or 0) + 1
  if lease['until'] < now then dead[lease.worker] = call('HEXISTS', key('workers'), lease.worker) == 0 end
end
for id, lease in pairs(leases) do
  if dead[lease.worker] or lease['until'] < now then
    call('HDEL', key('leases'), id)
    if not dead[lease.worker] then  -- it has not heard of this lease, as after a failover
      hand_back(lease.sweep, lease.first, lease.stop)
    elseif lease.stop - lease.first == 1 then
      blame(lease.sweep, lease.first, company[lease.worker])
    else
      -- No one knows which run was in hand. If one kills workers, it will now be caught alone.
      for run = lease.first, lease.stop - 1 do hand_back(lease.sweep, run, run + 1) end
    end
  end
end

local held, outstanding, tickets = {}, 0, {}
for _, sweep in ipairs(call('ZRANGE', key('active'), 0, -1)) do
  held[sweep] = call('HMGET', key('sweep', sweep), 'ticket', 'ticket_at')
  if held[sweep][1] ~= '0' then outstanding = outstanding + 1 end
end
local some_lost = call('LLEN', key('tickets')) < outstanding
for sweep, ticket in pairs(held) do
  if ticket[1] == '0' or (some_lost and now - (ticket[2] or 0) > TICKET_PATIENCE) then
    local serial = issue_ticket(sweep)
    if serial > 0 then table.insert(tickets, {sweep, serial}) end
  end
end
return {lost, tickets}

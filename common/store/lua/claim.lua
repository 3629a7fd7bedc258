#!lua
-- Lease the head of a sweep's waiting runs. If `serial` is the sweep's ticket, issue the next one.
local sweep, id, wanted, serial, format, seconds = unpack(ARGV)
local record, pending = key('sweep', sweep), key('sweep', sweep, 'pending')
local since = tonumber(call('ZSCORE', key('active'), sweep))
if not since then return nil end
local fields = call('HMGET', record, 'format', 'total', 'done', 'ticket', 'queued_at', 'earlier')
local found, total, done, ticket, queued_at, earlier = unpack(fields)
if tonumber(found) > tonumber(format) then return redis.error_reply('NEWER format') end

-- A sweep lets those that it extends finish first, and then copies their rows.
for other in string.gmatch(call('HGET', record, 'extends'), '%S+') do
  if (tonumber(call('ZSCORE', key('active'), other)) or since) < since then
    call('HSET', record, 'ticket', 0)  -- so a heartbeat issues another
    return nil
  end
end

local lease = call('HGET', key('leases'), id)  -- is there if the last answer was lost
if lease then
  lease = cjson.decode(lease)
else
  local head = call('ZPOPMIN', pending)[1]
  if head then
    local first, last = string.match(head, '(%d+):(%d+)')
    -- Leases shrink as a sweep nears its end, so that all slots finish together.
    local fair = math.ceil((total - done) / (4 * (call('HLEN', key('leases')) + 1)))
    local stop = math.min(last, first + math.min(wanted, fair))
    hand_back(sweep, stop, tonumber(last))
    lease = {sweep = sweep, first = tonumber(first), stop = stop, ['until'] = now + seconds}
    call('HSET', key('leases'), id, cjson.encode(lease))
  end
end
local successor = serial == ticket and issue_ticket(sweep) or 0
if not lease then return nil end

if call('HSETNX', record, 'from_time', now) == 1 then
  call('HSET', record, 'from_done', done, 'next_time', now, 'next_done', done)
end
return {
  lease.first, lease.stop, successor, call('ZCARD', key('active')) - 1, tostring(now - queued_at),
  earlier, call('HGET', key('sweep', sweep, 'attempts'), lease.first) or '0:',
}

#!lua flags=no-writes
-- The counts of the unfinished sweeps, then of the others among those named or the latest.
local latest = tonumber(table.remove(ARGV, 1))
local sweeps = call('ZRANGE', key('active'), 0, -1)
local others = latest ~= 0 and call('ZRANGE', key('sweeps'), 0, math.max(latest - 1, -1), 'REV') or ARGV
for _, sweep in ipairs(others) do
  if not call('ZSCORE', key('active'), sweep) then table.insert(sweeps, sweep) end
end

local running = {}
for _, lease in pairs(records('leases')) do
  if lease['until'] >= now then running[lease.sweep] = (running[lease.sweep] or 0) + 1 end
end

local found = {}
for _, sweep in ipairs(sweeps) do
  local name, total, done, failed, reused, slot_seconds, from_time, from_done = unpack(call('HMGET',
    key('sweep', sweep),
    'name', 'total', 'done', 'failed', 'reused', 'slot_seconds', 'from_time', 'from_done'))
  local priority, recent = unpack(call('HMGET', key('sweep', sweep), 'priority', 'recent'))
  if name then
    table.insert(found, cjson.encode({
      id = sweep, name = name, total = tonumber(total), done = tonumber(done),
      failed = tonumber(failed), reused = tonumber(reused), running = running[sweep] or 0,
      active = call('ZSCORE', key('active'), sweep) ~= false, slot_seconds = tonumber(slot_seconds),
      priority = tonumber(priority or 1), recent = tonumber(recent or running[sweep] or 0),
      rate = from_time and math.max(done - from_done, 0) / math.max(now - from_time, 1e-3) or 0,
    }))
  end
end
return found

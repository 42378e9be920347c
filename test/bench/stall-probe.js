// Loaded into a gateway. It answers each message with the longest turn of the event loop since the last message.
const cpuTime = () => {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

let [at, used] = [performance.now(), cpuTime()]
let longest = 0

function look() {
  const [now, usedNow] = [performance.now(), cpuTime()]
  // The lesser of the two times leaves out what other processes took, and what the gateway's other threads did.
  longest = Math.max(longest, Math.min(now - at, usedNow - used))
  at = now
  used = usedNow
}

setInterval(look, 1).unref()
process.on('disconnect', () => process.exit())
process.on('message', () => {
  look()
  process.send({ stall: longest, peakKiB: process.resourceUsage().maxRSS })
  longest = 0
})

# Three departments buy one server. Prices are public, and what each will pay is secret.
var disks in 1..6
var memory in {32, 64, 128, 256}
let price = 900 + 2400*gpu + 180*disks + 6*memory
finance: price <= 4700
research: gpu -> memory >= 64
research: maximize 40*gpu + 3*disks
support: disks >= 2

# Two teams share a week of nights. The cover is public, and each team's staff is secret.
var mon, tue, wed, thu, fri in {north, south}
let by_north = (mon == north) + (tue == north) + (wed == north) + (thu == north) + (fri == north)
public by_north in 2..3
north: private temps in 0..2
north: by_north <= 2 + temps
north: minimize 5*temps
north: mon != north
south: wed == south -> thu != south
south: prefer(2, fri != south)
south: tue != south | mon != south

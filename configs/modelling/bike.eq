# A maker's catalogue, which everyone knows.
var frame in {city, road, cargo}
var gears in {1, 7, 11}
frame == cargo -> motor
frame == road -> gears == 11 & !rack
motor -> gears >= 7

// SPDX-License-Identifier: MIT
// The preview draws differences and intersections in image space.
$fn = 48;
$vpr = [60, 0, 30];
$vpd = 130;

difference() {
   intersection() {
      cube(30, center = true);
      sphere(20);
   }
   for (turn = [[0, 0, 0], [90, 0, 0], [0, 90, 0]])
      rotate(turn) color(turn / 90 + [0.2, 0.3, 0.8]) cylinder(r = 8, h = 50, center = true);
}
%translate([0, 0, -22]) cube([50, 50, 4], center = true);

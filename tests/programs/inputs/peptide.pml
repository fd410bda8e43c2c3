# SPDX-License-Identifier: MIT
fab ACDEFGHIKLMNPQRSTVWY, ss=1
dss
show cartoon
show sticks, resi 1-8
show spheres, resi 18-20
set line_width, 3
show lines
spectrum
orient

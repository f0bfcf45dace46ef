; mask: 2073600 pixels, 204000 of light
; mask: 2073600 pixels, 204000 of light
; mask: 2073600 pixels, 204000 of light
; motion_limits = 250,5,1500,200,10
G21
G90
;@ask Check that the vat is clean and the table is fixed. Switch the projector on: its screen is black.
G28 Z
;@ask Fill the vat with resin, and close the cover.
;LAYER_CHANGE
;Z:0.05
G90
G1 F60.0
G1 Z5.05
G1 F180.0
G1 Z0.05
G4 P1000
;@expose 1 25
;LAYER_CHANGE
;Z:0.1
G90
G1 F60.0
G1 Z5.1
G1 F180.0
G1 Z0.1
G4 P1000
;@expose 2 25
;LAYER_CHANGE
;Z:0.15
G90
G1 F60.0
G1 Z5.15
G1 F180.0
G1 Z0.15
G4 P1000
;@expose 3 25
;@end
G90
G1 F60.0
G1 Z5.15
G1 F180.0
G1 Z30.15
M84
;@ask Switch the projector off. Let the part drip, and take it off with gloves.

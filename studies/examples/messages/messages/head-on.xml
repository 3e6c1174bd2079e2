<?xml version="1.0" encoding="UTF-8"?>
<cdm id="CCSDS_CDM_VERS" version="1.0">
<COMMENT>Synthetic message, with only the fields that riskgrid reads</COMMENT>
<COMMENT>HBR = 15 [m]</COMMENT>
<relativeMetadataData>
  <TCA>2030-01-01T00:00:00.000</TCA>
  <MISS_DISTANCE units="m">72</MISS_DISTANCE>
</relativeMetadataData>
<segment>
  <OBJECT>OBJECT1</OBJECT>
  <OBJECT_NAME>SYNTHETIC 1</OBJECT_NAME>
  <REF_FRAME>EME2000</REF_FRAME>
  <X units="km">7100.000000000</X>
  <Y units="km">0.000000000</Y>
  <Z units="km">0.000000000</Z>
  <X_DOT units="km/s">0.000000000000</X_DOT>
  <Y_DOT units="km/s">-1.042785581297</Y_DOT>
  <Z_DOT units="km/s">7.419804952100</Z_DOT>
  <CR_R units="m**2">1.000000000000e+02</CR_R>
  <CT_R units="m**2">0.000000000000e+00</CT_R>
  <CT_T units="m**2">1.000000000000e+04</CT_T>
  <CN_R units="m**2">0.000000000000e+00</CN_R>
  <CN_T units="m**2">0.000000000000e+00</CN_T>
  <CN_N units="m**2">1.000000000000e+02</CN_N>
  <CRDOT_R units="m**2/s">0.000000000000e+00</CRDOT_R>
  <CRDOT_T units="m**2/s">-1.055313186386e+01</CRDOT_T>
  <CRDOT_N units="m**2/s">0.000000000000e+00</CRDOT_N>
  <CRDOT_RDOT units="m**2/s**2">1.116185921360e-02</CRDOT_RDOT>
  <CTDOT_R units="m**2/s">-1.055313186386e-01</CTDOT_R>
  <CTDOT_T units="m**2/s">0.000000000000e+00</CTDOT_T>
  <CTDOT_N units="m**2/s">0.000000000000e+00</CTDOT_N>
  <CTDOT_RDOT units="m**2/s**2">0.000000000000e+00</CTDOT_RDOT>
  <CTDOT_TDOT units="m**2/s**2">1.153685921360e-04</CTDOT_TDOT>
  <CNDOT_R units="m**2/s">0.000000000000e+00</CNDOT_R>
  <CNDOT_T units="m**2/s">0.000000000000e+00</CNDOT_T>
  <CNDOT_N units="m**2/s">0.000000000000e+00</CNDOT_N>
  <CNDOT_RDOT units="m**2/s**2">0.000000000000e+00</CNDOT_RDOT>
  <CNDOT_TDOT units="m**2/s**2">0.000000000000e+00</CNDOT_TDOT>
  <CNDOT_NDOT units="m**2/s**2">1.000000000000e-04</CNDOT_NDOT>
</segment>
<segment>
  <OBJECT>OBJECT2</OBJECT>
  <OBJECT_NAME>SYNTHETIC 2</OBJECT_NAME>
  <REF_FRAME>EME2000</REF_FRAME>
  <X units="km">7100.060000000</X>
  <Y units="km">-0.040000000</Y>
  <Z units="km">0.000000000</Z>
  <X_DOT units="km/s">0.000000000000</X_DOT>
  <Y_DOT units="km/s">-1.044871152460</Y_DOT>
  <Z_DOT units="km/s">-7.434644562005</Z_DOT>
  <CR_R units="m**2">9.000000000000e+02</CR_R>
  <CT_R units="m**2">0.000000000000e+00</CT_R>
  <CT_T units="m**2">8.100000000000e+05</CT_T>
  <CN_R units="m**2">0.000000000000e+00</CN_R>
  <CN_T units="m**2">0.000000000000e+00</CN_T>
  <CN_N units="m**2">6.250000000000e+02</CN_N>
  <CRDOT_R units="m**2/s">0.000000000000e+00</CRDOT_R>
  <CRDOT_T units="m**2/s">-8.548036809727e+02</CRDOT_T>
  <CRDOT_N units="m**2/s">0.000000000000e+00</CRDOT_N>
  <CRDOT_RDOT units="m**2/s**2">9.021105963019e-01</CRDOT_RDOT>
  <CTDOT_R units="m**2/s">-9.497818677475e-01</CTDOT_R>
  <CTDOT_T units="m**2/s">0.000000000000e+00</CTDOT_T>
  <CTDOT_N units="m**2/s">0.000000000000e+00</CTDOT_N>
  <CTDOT_RDOT units="m**2/s**2">0.000000000000e+00</CTDOT_RDOT>
  <CTDOT_TDOT units="m**2/s**2">1.006317329224e-03</CTDOT_TDOT>
  <CNDOT_R units="m**2/s">0.000000000000e+00</CNDOT_R>
  <CNDOT_T units="m**2/s">0.000000000000e+00</CNDOT_T>
  <CNDOT_N units="m**2/s">0.000000000000e+00</CNDOT_N>
  <CNDOT_RDOT units="m**2/s**2">0.000000000000e+00</CNDOT_RDOT>
  <CNDOT_TDOT units="m**2/s**2">0.000000000000e+00</CNDOT_TDOT>
  <CNDOT_NDOT units="m**2/s**2">1.000000000000e-04</CNDOT_NDOT>
</segment>
</cdm>

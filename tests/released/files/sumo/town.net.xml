<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,150.00" convBoundary="0.00,0.00,1100.00,300.00" origBoundary="0.00,-150.00,1100.00,150.00" projParameter="!"/>

    <edge id=":1_0" function="internal">
        <lane id=":1_0_0" index="0" speed="6.51" length="9.03" shape="198.40,160.40 198.05,157.95 197.00,156.20 195.25,155.15 192.80,154.80"/>
    </edge>
    <edge id=":1_1" function="internal">
        <lane id=":1_1_0" index="0" speed="13.89" length="20.80" shape="198.40,160.40 198.40,139.60"/>
    </edge>
    <edge id=":1_2" function="internal">
        <lane id=":1_2_0" index="0" speed="8.10" length="14.57" shape="198.40,160.40 198.75,155.15 199.80,151.40 201.55,149.15 204.00,148.40"/>
    </edge>
    <edge id=":1_3" function="internal">
        <lane id=":1_3_0" index="0" speed="13.89" length="11.20" shape="204.00,154.80 192.80,154.80"/>
        <lane id=":1_3_1" index="1" speed="13.89" length="11.20" shape="204.00,151.60 192.80,151.60"/>
    </edge>
    <edge id=":1_5" function="internal">
        <lane id=":1_5_0" index="0" speed="8.10" length="2.37" shape="204.00,151.60 201.73,150.91"/>
    </edge>
    <edge id=":1_9" function="internal">
        <lane id=":1_9_0" index="0" speed="8.10" length="12.20" shape="201.73,150.91 201.55,150.85 199.80,148.60 198.75,144.85 198.40,139.60"/>
    </edge>
    <edge id=":1_6" function="internal">
        <lane id=":1_6_0" index="0" speed="6.51" length="9.03" shape="192.80,145.20 195.25,144.85 197.00,143.80 198.05,142.05 198.40,139.60"/>
    </edge>
    <edge id=":1_7" function="internal">
        <lane id=":1_7_0" index="0" speed="13.89" length="11.20" shape="192.80,145.20 204.00,145.20"/>
        <lane id=":1_7_1" index="1" speed="13.89" length="11.20" shape="192.80,148.40 204.00,148.40"/>
    </edge>
    <edge id=":2_0" function="internal">
        <lane id=":2_0_0" index="0" speed="6.51" length="9.03" shape="498.40,160.40 498.05,157.95 497.00,156.20 495.25,155.15 492.80,154.80"/>
    </edge>
    <edge id=":2_1" function="internal">
        <lane id=":2_1_0" index="0" speed="13.89" length="20.80" shape="498.40,160.40 498.40,139.60"/>
    </edge>
    <edge id=":2_2" function="internal">
        <lane id=":2_2_0" index="0" speed="8.10" length="14.57" shape="498.40,160.40 498.75,155.15 499.80,151.40 501.55,149.15 504.00,148.40"/>
    </edge>
    <edge id=":2_3" function="internal">
        <lane id=":2_3_0" index="0" speed="13.89" length="11.20" shape="504.00,154.80 492.80,154.80"/>
        <lane id=":2_3_1" index="1" speed="13.89" length="11.20" shape="504.00,151.60 492.80,151.60"/>
    </edge>
    <edge id=":2_5" function="internal">
        <lane id=":2_5_0" index="0" speed="8.10" length="2.37" shape="504.00,151.60 501.73,150.91"/>
    </edge>
    <edge id=":2_9" function="internal">
        <lane id=":2_9_0" index="0" speed="8.10" length="12.20" shape="501.73,150.91 501.55,150.85 499.80,148.60 498.75,144.85 498.40,139.60"/>
    </edge>
    <edge id=":2_6" function="internal">
        <lane id=":2_6_0" index="0" speed="6.51" length="9.03" shape="492.80,145.20 495.25,144.85 497.00,143.80 498.05,142.05 498.40,139.60"/>
    </edge>
    <edge id=":2_7" function="internal">
        <lane id=":2_7_0" index="0" speed="13.89" length="11.20" shape="492.80,145.20 504.00,145.20"/>
        <lane id=":2_7_1" index="1" speed="13.89" length="11.20" shape="492.80,148.40 504.00,148.40"/>
    </edge>
    <edge id=":3_0" function="internal">
        <lane id=":3_0_0" index="0" speed="6.51" length="9.03" shape="898.40,160.40 898.05,157.95 897.00,156.20 895.25,155.15 892.80,154.80"/>
    </edge>
    <edge id=":3_1" function="internal">
        <lane id=":3_1_0" index="0" speed="13.89" length="20.80" shape="898.40,160.40 898.40,139.60"/>
    </edge>
    <edge id=":3_2" function="internal">
        <lane id=":3_2_0" index="0" speed="8.10" length="14.57" shape="898.40,160.40 898.75,155.15 899.80,151.40 901.55,149.15 904.00,148.40"/>
    </edge>
    <edge id=":3_3" function="internal">
        <lane id=":3_3_0" index="0" speed="13.89" length="11.20" shape="904.00,154.80 892.80,154.80"/>
        <lane id=":3_3_1" index="1" speed="13.89" length="11.20" shape="904.00,151.60 892.80,151.60"/>
    </edge>
    <edge id=":3_5" function="internal">
        <lane id=":3_5_0" index="0" speed="8.10" length="2.37" shape="904.00,151.60 901.73,150.91"/>
    </edge>
    <edge id=":3_9" function="internal">
        <lane id=":3_9_0" index="0" speed="8.10" length="12.20" shape="901.73,150.91 901.55,150.85 899.80,148.60 898.75,144.85 898.40,139.60"/>
    </edge>
    <edge id=":3_6" function="internal">
        <lane id=":3_6_0" index="0" speed="6.51" length="9.03" shape="892.80,145.20 895.25,144.85 897.00,143.80 898.05,142.05 898.40,139.60"/>
    </edge>
    <edge id=":3_7" function="internal">
        <lane id=":3_7_0" index="0" speed="13.89" length="11.20" shape="892.80,145.20 904.00,145.20"/>
        <lane id=":3_7_1" index="1" speed="13.89" length="11.20" shape="892.80,148.40 904.00,148.40"/>
    </edge>

    <edge id="e0" from="0" to="1" name="Main" priority="2">
        <lane id="e0_0" index="0" speed="13.89" length="192.80" shape="0.00,145.20 192.80,145.20"/>
        <lane id="e0_1" index="1" speed="13.89" length="192.80" shape="0.00,148.40 192.80,148.40"/>
    </edge>
    <edge id="e1" from="1" to="2" name="Main" priority="2">
        <lane id="e1_0" index="0" speed="13.89" length="288.80" shape="204.00,145.20 492.80,145.20"/>
        <lane id="e1_1" index="1" speed="13.89" length="288.80" shape="204.00,148.40 492.80,148.40"/>
    </edge>
    <edge id="e2" from="2" to="3" name="Main" priority="2">
        <lane id="e2_0" index="0" speed="13.89" length="388.80" shape="504.00,145.20 892.80,145.20"/>
        <lane id="e2_1" index="1" speed="13.89" length="388.80" shape="504.00,148.40 892.80,148.40"/>
    </edge>
    <edge id="e3" from="3" to="4" name="Main" priority="2">
        <lane id="e3_0" index="0" speed="13.89" length="196.00" shape="904.00,145.20 1100.00,145.20"/>
        <lane id="e3_1" index="1" speed="13.89" length="196.00" shape="904.00,148.40 1100.00,148.40"/>
    </edge>
    <edge id="n1" from="N1" to="1" name="Side 1" priority="1">
        <lane id="n1_0" index="0" speed="13.89" length="139.60" shape="198.40,300.00 198.40,160.40"/>
    </edge>
    <edge id="n2" from="N2" to="2" name="Side 2" priority="1">
        <lane id="n2_0" index="0" speed="13.89" length="139.60" shape="498.40,300.00 498.40,160.40"/>
    </edge>
    <edge id="n3" from="N3" to="3" name="Side 3" priority="1">
        <lane id="n3_0" index="0" speed="13.89" length="139.60" shape="898.40,300.00 898.40,160.40"/>
    </edge>
    <edge id="s1" from="1" to="S1" priority="1">
        <lane id="s1_0" index="0" speed="13.89" length="139.60" shape="198.40,139.60 198.40,0.00"/>
    </edge>
    <edge id="s2" from="2" to="S2" priority="1">
        <lane id="s2_0" index="0" speed="13.89" length="139.60" shape="498.40,139.60 498.40,0.00"/>
    </edge>
    <edge id="s3" from="3" to="S3" priority="1">
        <lane id="s3_0" index="0" speed="13.89" length="139.60" shape="898.40,139.60 898.40,0.00"/>
    </edge>
    <edge id="w0" from="1" to="0" name="Main" priority="2">
        <lane id="w0_0" index="0" speed="13.89" length="192.80" shape="192.80,154.80 0.00,154.80"/>
        <lane id="w0_1" index="1" speed="13.89" length="192.80" shape="192.80,151.60 0.00,151.60"/>
    </edge>
    <edge id="w1" from="2" to="1" name="Main" priority="2">
        <lane id="w1_0" index="0" speed="13.89" length="288.80" shape="492.80,154.80 204.00,154.80"/>
        <lane id="w1_1" index="1" speed="13.89" length="288.80" shape="492.80,151.60 204.00,151.60"/>
    </edge>
    <edge id="w2" from="3" to="2" name="Main" priority="2">
        <lane id="w2_0" index="0" speed="13.89" length="388.80" shape="892.80,154.80 504.00,154.80"/>
        <lane id="w2_1" index="1" speed="13.89" length="388.80" shape="892.80,151.60 504.00,151.60"/>
    </edge>
    <edge id="w3" from="4" to="3" name="Main" priority="2">
        <lane id="w3_0" index="0" speed="13.89" length="196.00" shape="1100.00,154.80 904.00,154.80"/>
        <lane id="w3_1" index="1" speed="13.89" length="196.00" shape="1100.00,151.60 904.00,151.60"/>
    </edge>

    <tlLogic id="1" type="static" programID="0" offset="0">
        <phase duration="42" state="rrrGGgGGG"/>
        <phase duration="3"  state="rrryyyyyy"/>
        <phase duration="42" state="GGGrrrrrr"/>
        <phase duration="3"  state="yyyrrrrrr"/>
    </tlLogic>
    <tlLogic id="2" type="static" programID="0" offset="0">
        <phase duration="42" state="rrrGGgGGG"/>
        <phase duration="3"  state="rrryyyyyy"/>
        <phase duration="42" state="GGGrrrrrr"/>
        <phase duration="3"  state="yyyrrrrrr"/>
    </tlLogic>
    <tlLogic id="3" type="static" programID="0" offset="0">
        <phase duration="42" state="rrrGGgGGG"/>
        <phase duration="3"  state="rrryyyyyy"/>
        <phase duration="42" state="GGGrrrrrr"/>
        <phase duration="3"  state="yyyrrrrrr"/>
    </tlLogic>

    <junction id="0" type="dead_end" x="0.00" y="150.00" incLanes="w0_0 w0_1" intLanes="" shape="0.00,150.00 0.00,156.40 0.00,150.00"/>
    <junction id="1" type="traffic_light" x="200.00" y="150.00" incLanes="n1_0 w1_0 w1_1 e0_0 e0_1" intLanes=":1_0_0 :1_1_0 :1_2_0 :1_3_0 :1_3_1 :1_9_0 :1_6_0 :1_7_0 :1_7_1" shape="196.80,160.40 200.00,160.40 200.44,158.18 201.00,157.40 201.78,156.84 202.78,156.51 204.00,156.40 204.00,143.60 201.78,143.16 201.00,142.60 200.44,141.82 200.11,140.82 200.00,139.60 196.80,139.60 196.36,141.82 195.80,142.60 195.02,143.16 194.02,143.49 192.80,143.60 192.80,156.40 195.02,156.84 195.80,157.40 196.36,158.18 196.69,159.18">
        <request index="0" response="000011000" foes="000011000" cont="0"/>
        <request index="1" response="111111000" foes="111111000" cont="0"/>
        <request index="2" response="110111000" foes="110111000" cont="0"/>
        <request index="3" response="000000000" foes="000000111" cont="0"/>
        <request index="4" response="000000000" foes="000000111" cont="0"/>
        <request index="5" response="111000000" foes="111000110" cont="1"/>
        <request index="6" response="000000000" foes="000100010" cont="0"/>
        <request index="7" response="000000000" foes="000100110" cont="0"/>
        <request index="8" response="000000000" foes="000100110" cont="0"/>
    </junction>
    <junction id="2" type="traffic_light" x="500.00" y="150.00" incLanes="n2_0 w2_0 w2_1 e1_0 e1_1" intLanes=":2_0_0 :2_1_0 :2_2_0 :2_3_0 :2_3_1 :2_9_0 :2_6_0 :2_7_0 :2_7_1" shape="496.80,160.40 500.00,160.40 500.44,158.18 501.00,157.40 501.78,156.84 502.78,156.51 504.00,156.40 504.00,143.60 501.78,143.16 501.00,142.60 500.44,141.82 500.11,140.82 500.00,139.60 496.80,139.60 496.36,141.82 495.80,142.60 495.02,143.16 494.02,143.49 492.80,143.60 492.80,156.40 495.02,156.84 495.80,157.40 496.36,158.18 496.69,159.18">
        <request index="0" response="000011000" foes="000011000" cont="0"/>
        <request index="1" response="111111000" foes="111111000" cont="0"/>
        <request index="2" response="110111000" foes="110111000" cont="0"/>
        <request index="3" response="000000000" foes="000000111" cont="0"/>
        <request index="4" response="000000000" foes="000000111" cont="0"/>
        <request index="5" response="111000000" foes="111000110" cont="1"/>
        <request index="6" response="000000000" foes="000100010" cont="0"/>
        <request index="7" response="000000000" foes="000100110" cont="0"/>
        <request index="8" response="000000000" foes="000100110" cont="0"/>
    </junction>
    <junction id="3" type="traffic_light" x="900.00" y="150.00" incLanes="n3_0 w3_0 w3_1 e2_0 e2_1" intLanes=":3_0_0 :3_1_0 :3_2_0 :3_3_0 :3_3_1 :3_9_0 :3_6_0 :3_7_0 :3_7_1" shape="896.80,160.40 900.00,160.40 900.44,158.18 901.00,157.40 901.78,156.84 902.78,156.51 904.00,156.40 904.00,143.60 901.78,143.16 901.00,142.60 900.44,141.82 900.11,140.82 900.00,139.60 896.80,139.60 896.36,141.82 895.80,142.60 895.02,143.16 894.02,143.49 892.80,143.60 892.80,156.40 895.02,156.84 895.80,157.40 896.36,158.18 896.69,159.18">
        <request index="0" response="000011000" foes="000011000" cont="0"/>
        <request index="1" response="111111000" foes="111111000" cont="0"/>
        <request index="2" response="110111000" foes="110111000" cont="0"/>
        <request index="3" response="000000000" foes="000000111" cont="0"/>
        <request index="4" response="000000000" foes="000000111" cont="0"/>
        <request index="5" response="111000000" foes="111000110" cont="1"/>
        <request index="6" response="000000000" foes="000100010" cont="0"/>
        <request index="7" response="000000000" foes="000100110" cont="0"/>
        <request index="8" response="000000000" foes="000100110" cont="0"/>
    </junction>
    <junction id="4" type="dead_end" x="1100.00" y="150.00" incLanes="e3_0 e3_1" intLanes="" shape="1100.00,150.00 1100.00,143.60 1100.00,150.00"/>
    <junction id="N1" type="dead_end" x="200.00" y="300.00" incLanes="" intLanes="" shape="200.00,300.00 196.80,300.00"/>
    <junction id="N2" type="dead_end" x="500.00" y="300.00" incLanes="" intLanes="" shape="500.00,300.00 496.80,300.00"/>
    <junction id="N3" type="dead_end" x="900.00" y="300.00" incLanes="" intLanes="" shape="900.00,300.00 896.80,300.00"/>
    <junction id="S1" type="dead_end" x="200.00" y="0.00" incLanes="s1_0" intLanes="" shape="196.80,0.00 200.00,0.00"/>
    <junction id="S2" type="dead_end" x="500.00" y="0.00" incLanes="s2_0" intLanes="" shape="496.80,0.00 500.00,0.00"/>
    <junction id="S3" type="dead_end" x="900.00" y="0.00" incLanes="s3_0" intLanes="" shape="896.80,0.00 900.00,0.00"/>

    <junction id=":1_9_0" type="internal" x="201.73" y="150.91" incLanes=":1_5_0 e0_0 e0_1" intLanes=":1_1_0 :1_2_0 :1_6_0 :1_7_0 :1_7_1"/>
    <junction id=":2_9_0" type="internal" x="501.73" y="150.91" incLanes=":2_5_0 e1_0 e1_1" intLanes=":2_1_0 :2_2_0 :2_6_0 :2_7_0 :2_7_1"/>
    <junction id=":3_9_0" type="internal" x="901.73" y="150.91" incLanes=":3_5_0 e2_0 e2_1" intLanes=":3_1_0 :3_2_0 :3_6_0 :3_7_0 :3_7_1"/>

    <connection from="e0" to="s1" fromLane="0" toLane="0" via=":1_6_0" tl="1" linkIndex="6" dir="r" state="O"/>
    <connection from="e0" to="e1" fromLane="0" toLane="0" via=":1_7_0" tl="1" linkIndex="7" dir="s" state="O"/>
    <connection from="e0" to="e1" fromLane="1" toLane="1" via=":1_7_1" tl="1" linkIndex="8" dir="s" state="O"/>
    <connection from="e1" to="s2" fromLane="0" toLane="0" via=":2_6_0" tl="2" linkIndex="6" dir="r" state="O"/>
    <connection from="e1" to="e2" fromLane="0" toLane="0" via=":2_7_0" tl="2" linkIndex="7" dir="s" state="O"/>
    <connection from="e1" to="e2" fromLane="1" toLane="1" via=":2_7_1" tl="2" linkIndex="8" dir="s" state="O"/>
    <connection from="e2" to="s3" fromLane="0" toLane="0" via=":3_6_0" tl="3" linkIndex="6" dir="r" state="O"/>
    <connection from="e2" to="e3" fromLane="0" toLane="0" via=":3_7_0" tl="3" linkIndex="7" dir="s" state="O"/>
    <connection from="e2" to="e3" fromLane="1" toLane="1" via=":3_7_1" tl="3" linkIndex="8" dir="s" state="O"/>
    <connection from="n1" to="w0" fromLane="0" toLane="0" via=":1_0_0" tl="1" linkIndex="0" dir="r" state="o"/>
    <connection from="n1" to="s1" fromLane="0" toLane="0" via=":1_1_0" tl="1" linkIndex="1" dir="s" state="o"/>
    <connection from="n1" to="e1" fromLane="0" toLane="1" via=":1_2_0" tl="1" linkIndex="2" dir="l" state="o"/>
    <connection from="n2" to="w1" fromLane="0" toLane="0" via=":2_0_0" tl="2" linkIndex="0" dir="r" state="o"/>
    <connection from="n2" to="s2" fromLane="0" toLane="0" via=":2_1_0" tl="2" linkIndex="1" dir="s" state="o"/>
    <connection from="n2" to="e2" fromLane="0" toLane="1" via=":2_2_0" tl="2" linkIndex="2" dir="l" state="o"/>
    <connection from="n3" to="w2" fromLane="0" toLane="0" via=":3_0_0" tl="3" linkIndex="0" dir="r" state="o"/>
    <connection from="n3" to="s3" fromLane="0" toLane="0" via=":3_1_0" tl="3" linkIndex="1" dir="s" state="o"/>
    <connection from="n3" to="e3" fromLane="0" toLane="1" via=":3_2_0" tl="3" linkIndex="2" dir="l" state="o"/>
    <connection from="w1" to="w0" fromLane="0" toLane="0" via=":1_3_0" tl="1" linkIndex="3" dir="s" state="O"/>
    <connection from="w1" to="w0" fromLane="1" toLane="1" via=":1_3_1" tl="1" linkIndex="4" dir="s" state="O"/>
    <connection from="w1" to="s1" fromLane="1" toLane="0" via=":1_5_0" tl="1" linkIndex="5" dir="l" state="o"/>
    <connection from="w2" to="w1" fromLane="0" toLane="0" via=":2_3_0" tl="2" linkIndex="3" dir="s" state="O"/>
    <connection from="w2" to="w1" fromLane="1" toLane="1" via=":2_3_1" tl="2" linkIndex="4" dir="s" state="O"/>
    <connection from="w2" to="s2" fromLane="1" toLane="0" via=":2_5_0" tl="2" linkIndex="5" dir="l" state="o"/>
    <connection from="w3" to="w2" fromLane="0" toLane="0" via=":3_3_0" tl="3" linkIndex="3" dir="s" state="O"/>
    <connection from="w3" to="w2" fromLane="1" toLane="1" via=":3_3_1" tl="3" linkIndex="4" dir="s" state="O"/>
    <connection from="w3" to="s3" fromLane="1" toLane="0" via=":3_5_0" tl="3" linkIndex="5" dir="l" state="o"/>

    <connection from=":1_0" to="w0" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":1_1" to="s1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":1_2" to="e1" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":1_3" to="w0" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":1_3" to="w0" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":1_5" to="s1" fromLane="0" toLane="0" via=":1_9_0" dir="l" state="m"/>
    <connection from=":1_9" to="s1" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":1_6" to="s1" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":1_7" to="e1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":1_7" to="e1" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":2_0" to="w1" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":2_1" to="s2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":2_2" to="e2" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":2_3" to="w1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":2_3" to="w1" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":2_5" to="s2" fromLane="0" toLane="0" via=":2_9_0" dir="l" state="m"/>
    <connection from=":2_9" to="s2" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":2_6" to="s2" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":2_7" to="e2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":2_7" to="e2" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":3_0" to="w2" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":3_1" to="s3" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":3_2" to="e3" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":3_3" to="w2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":3_3" to="w2" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":3_5" to="s3" fromLane="0" toLane="0" via=":3_9_0" dir="l" state="m"/>
    <connection from=":3_9" to="s3" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":3_6" to="s3" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":3_7" to="e3" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":3_7" to="e3" fromLane="1" toLane="1" dir="s" state="M"/>

</net>

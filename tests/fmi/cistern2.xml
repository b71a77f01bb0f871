<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Cistern" guid="cistern" numberOfEventIndicators="1">
  <ModelExchange modelIdentifier="cistern"/>
  <CoSimulation modelIdentifier="cistern" canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions>
    <Unit name="cm"><BaseUnit m="1" factor="0.01"/></Unit>
    <Unit name="cm/s"><BaseUnit m="1" s="-1" factor="0.01"/></Unit>
    <Unit name="litres a second"><BaseUnit m="3" s="-1" factor="0.001"/></Unit>
    <Unit name="m2"><BaseUnit m="2"/></Unit>
    <Unit name="1/s"><BaseUnit s="-1"/></Unit>
    <Unit name="s"><BaseUnit s="1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="10" stepSize="0.5"/>
  <ModelVariables>
    <ScalarVariable name="level" valueReference="0" causality="output" initial="exact"><Real unit="cm" start="20"/></ScalarVariable>
    <ScalarVariable name="der(level)" valueReference="1"><Real unit="cm/s" derivative="1"/></ScalarVariable>
    <ScalarVariable name="inflow" valueReference="2" causality="input"><Real unit="litres a second" start="0"/></ScalarVariable>
    <ScalarVariable name="outflow" valueReference="3" causality="output"><Real unit="litres a second"/></ScalarVariable>
    <ScalarVariable name="area" valueReference="4" causality="parameter" variability="fixed"><Real unit="m2" start="0.1"/></ScalarVariable>
    <ScalarVariable name="drain" valueReference="5" causality="parameter" variability="fixed"><Real unit="1/s" start="0.2"/></ScalarVariable>
    <ScalarVariable name="opens" valueReference="6" causality="parameter" variability="fixed"><Real unit="s" start="0"/></ScalarVariable>
    <ScalarVariable name="siphon.brim" valueReference="7" causality="parameter" variability="fixed"><Real unit="cm" start="100"/></ScalarVariable>
    <ScalarVariable name="flushes" valueReference="8" causality="output" variability="discrete"><Integer/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="4" dependencies="1"/>
      <Unknown index="9" dependencies=""/>
    </Outputs>
    <Derivatives><Unknown index="2"/></Derivatives>
    <InitialUnknowns>
      <Unknown index="2"/>
      <Unknown index="4" dependencies="1 5 6 7"/>
      <Unknown index="9" dependencies=""/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>

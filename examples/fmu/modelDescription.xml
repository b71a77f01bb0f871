<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Cistern" instantiationToken="cistern">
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
    <Float64 name="time" valueReference="10" causality="independent"/>
    <Float64 name="level" valueReference="0" causality="output" initial="exact" unit="cm" start="20" reinit="true">
      <Alias name="depth"/>
    </Float64>
    <Float64 name="der(level)" valueReference="1" unit="cm/s" derivative="0"/>
    <Float64 name="inflow" valueReference="2" causality="input" unit="litres a second" start="0"/>
    <Float64 name="outflow" valueReference="3" causality="output" unit="litres a second"/>
    <Float64 name="area" valueReference="4" causality="parameter" variability="fixed" unit="m2" start="0.1"/>
    <Float64 name="drain" valueReference="5" causality="parameter" variability="fixed" unit="1/s" start="0.2"/>
    <Float64 name="opens" valueReference="6" causality="parameter" variability="fixed" unit="s" start="0"/>
    <Float64 name="siphon.brim" valueReference="7" causality="parameter" variability="fixed" unit="cm" start="100"/>
    <Int32 name="flushes" valueReference="8" causality="output"/>
    <Float64 name="siphon.headroom" valueReference="9" unit="cm"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="0" dependencies=""/>
    <Output valueReference="3" dependencies="0"/>
    <Output valueReference="8" dependencies=""/>
    <ContinuousStateDerivative valueReference="1"/>
    <InitialUnknown valueReference="1"/>
    <InitialUnknown valueReference="3" dependencies="0 4 5 6"/>
    <InitialUnknown valueReference="8" dependencies=""/>
    <EventIndicator valueReference="9"/>
  </ModelStructure>
</fmiModelDescription>

<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Unit Health</Name>
    <Description1>What the strip shows and why, and what is wrong with the unit or has been.</Description1>
    <ObjectID>26245</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:26245</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Shows</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>What the strip shows, in words, such as `the wind` or `nothing`.</Description>
      </Item>
      <Item ID="1">
        <Name>Because</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Why it shows that, in words, such as `it is switched off`.</Description>
      </Item>
      <Item ID="2">
        <Name>Faults</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Each fault that stands, the oldest first.</Description>
      </Item>
      <Item ID="3">
        <Name>Faults Since</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When each of Faults began, under the same instance ID. Like every time here, it is absent while the unit's clock cannot be trusted.</Description>
      </Item>
      <Item ID="4">
        <Name>Past Faults</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The last eight faults that have passed since the start, the latest first.</Description>
      </Item>
      <Item ID="5">
        <Name>Past Faults Ended</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When each of Past Faults ended, under the same instance ID.</Description>
      </Item>
      <Item ID="6">
        <Name>Last Reading</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When the last reading was taken, be it current or not.</Description>
      </Item>
      <Item ID="7">
        <Name>Start Time</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When the agent started.</Description>
      </Item>
      <Item ID="8">
        <Name>Load</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The machine's load average over a minute.</Description>
      </Item>
      <Item ID="9">
        <Name>Payload Version</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The version of the last package that `firmware.installCommand` has installed. The agent's own is Firmware Version in object 3.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>

<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Event Log</Name>
    <Description1>A log that the server can start, stop and read.</Description1>
    <ObjectID>20</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:20</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="4010">
        <Name>LogClass</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>255</RangeEnumeration>
        <Units></Units>
        <Description>What is logged: 0 generic, 1 system, 2 security, 3 event, 4 trace, 5 panic, 6 charging; from 100 up, the vendor's own.</Description>
      </Item>
      <Item ID="4011">
        <Name>LogStart</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Begins to collect, by default into an emptied log.</Description>
      </Item>
      <Item ID="4012">
        <Name>LogStop</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Ends the collecting, by default keeping the log.</Description>
      </Item>
      <Item ID="4013">
        <Name>LogStatus</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>8-Bits</RangeEnumeration>
        <Units></Units>
        <Description>A sum of flags: 1 stopped, 2 LogData is valid, 4 collecting met an error.</Description>
      </Item>
      <Item ID="4014">
        <Name>LogData</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The log.</Description>
      </Item>
      <Item ID="4015">
        <Name>LogDataFormat</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>255</RangeEnumeration>
        <Units></Units>
        <Description>The format of LogData: 0 plain bytes, 1 TLV, 2 JSON, 3 CBOR; from 100 up, the vendor's own.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>

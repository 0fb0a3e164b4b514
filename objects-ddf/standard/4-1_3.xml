<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M-v1_1.xsd">
  <Object ObjectType="MODefinition">
    <Name>Connectivity Monitoring</Name>
    <Description1>The network link in use.</Description1>
    <ObjectID>4</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:4:1.3</ObjectURN>
    <LWM2MVersion>1.1</LWM2MVersion>
    <ObjectVersion>1.3</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Network Bearer</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..50</RangeEnumeration>
        <Units></Units>
        <Description>The kind of link, such as 0 GSM, 2 WCDMA, 5 LTE-TDD, 6 LTE-FDD, 7 NB-IoT, 21 Wi-Fi or 41 Ethernet.</Description>
      </Item>
      <Item ID="1">
        <Name>Available Network Bearer</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..50</RangeEnumeration>
        <Units></Units>
        <Description>The kinds of link that could be used now, numbered as in Network Bearer.</Description>
      </Item>
      <Item ID="2">
        <Name>Radio Signal Strength</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>dBm</Units>
        <Description>Received power in dBm.</Description>
      </Item>
      <Item ID="3">
        <Name>Link Quality</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Quality, in the measure that the bearer uses.</Description>
      </Item>
      <Item ID="4">
        <Name>IP Addresses</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The addresses of the link's interface.</Description>
      </Item>
      <Item ID="5">
        <Name>Router IP Addresses</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The addresses of the next-hop routers.</Description>
      </Item>
      <Item ID="6">
        <Name>Link Utilization</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..100</RangeEnumeration>
        <Units>/100</Units>
        <Description>How much of the link's capacity is in use.</Description>
      </Item>
      <Item ID="7">
        <Name>APN</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The access point names of a cellular link.</Description>
      </Item>
      <Item ID="8">
        <Name>Cell ID</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The serving cell.</Description>
      </Item>
      <Item ID="9">
        <Name>SMNC</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..999</RangeEnumeration>
        <Units></Units>
        <Description>The serving operator's mobile network code.</Description>
      </Item>
      <Item ID="10">
        <Name>SMCC</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..999</RangeEnumeration>
        <Units></Units>
        <Description>The serving operator's mobile country code.</Description>
      </Item>
      <Item ID="11">
        <Name>SignalSNR</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>dB</Units>
        <Description>The ratio of signal to noise and interference.</Description>
      </Item>
      <Item ID="12">
        <Name>LAC</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The serving cell's location area code.</Description>
      </Item>
      <Item ID="13">
        <Name>Coverage Enhancement Level</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..4</RangeEnumeration>
        <Units></Units>
        <Description>0 if the serving cell does not enhance coverage, else its level plus one.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>

<?xml version="1.0" encoding="UTF-8"?>
<!-- IDs, names, types, operations and ranges follow the OMA LwM2M registry. The descriptions are windstrip's. -->
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M-v1_1.xsd">
  <Object ObjectType="MODefinition">
    <Name>Firmware Update</Name>
    <Description1>Fetches or receives a firmware package, and installs it.</Description1>
    <ObjectID>5</ObjectID>
    <ObjectURN>urn:oma:lwm2m:oma:5:1.1</ObjectURN>
    <LWM2MVersion>1.1</LWM2MVersion>
    <ObjectVersion>1.1</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Package</Name>
        <Operations>W</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Opaque</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>The package itself, pushed by the server. A single zero byte cancels.</Description>
      </Item>
      <Item ID="1">
        <Name>Package URI</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>String</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>Where the device is to fetch the package. An empty string cancels.</Description>
      </Item>
      <Item ID="2">
        <Name>Update</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Installs the package that has been downloaded.</Description>
      </Item>
      <Item ID="3">
        <Name>State</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..3</RangeEnumeration>
        <Units></Units>
        <Description>0 idle, 1 downloading, 2 downloaded, 3 updating.</Description>
      </Item>
      <Item ID="5">
        <Name>Update Result</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..11</RangeEnumeration>
        <Units></Units>
        <Description>0 none yet, 1 success, 2 no storage, 3 no memory, 4 connection lost, 5 integrity check failed, 6 wrong kind of package, 7 bad URI, 8 update failed, 9 protocol not supported, 10 cancelled, 11 deferred.</Description>
      </Item>
      <Item ID="6">
        <Name>PkgName</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>The name of the package.</Description>
      </Item>
      <Item ID="7">
        <Name>PkgVersion</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>String</Type>
        <RangeEnumeration>0..255</RangeEnumeration>
        <Units></Units>
        <Description>The version of the package.</Description>
      </Item>
      <Item ID="8">
        <Name>Firmware Update Protocol Support</Name>
        <Operations>R</Operations>
        <MultipleInstances>Multiple</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..5</RangeEnumeration>
        <Units></Units>
        <Description>What Package URI may use: 0 CoAP, 1 CoAPS, 2 HTTP, 3 HTTPS, 4 CoAP over TCP, 5 CoAP over TLS.</Description>
      </Item>
      <Item ID="9">
        <Name>Firmware Update Delivery Method</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..2</RangeEnumeration>
        <Units></Units>
        <Description>0 pull, 1 push, 2 both.</Description>
      </Item>
      <Item ID="10">
        <Name>Cancel</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Drops the download or the package, unless installing has begun.</Description>
      </Item>
      <Item ID="11">
        <Name>Severity</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Integer</Type>
        <RangeEnumeration>0..2</RangeEnumeration>
        <Units></Units>
        <Description>How urgent the package is: 0 critical, 1 mandatory, 2 optional.</Description>
      </Item>
      <Item ID="12">
        <Name>Last State Change Time</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Time</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>When State last changed.</Description>
      </Item>
      <Item ID="13">
        <Name>Maximum Defer Period</Name>
        <Operations>RW</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Optional</Mandatory>
        <Type>Unsigned Integer</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>s</Units>
        <Description>How long the device may put an Update off. 0 forbids it.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
